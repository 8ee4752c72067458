"""The cache of plugins' bytecode."""

from pelbench.plugins.importing import code_of


def value_of(source):
    exec(code_of(source, "plugin.py"), names := {})
    return names["x"]


def test_an_edit_of_the_same_size_and_a_damaged_file_are_both_compiled_afresh(tmp_path, monkeypatch):
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path))
    assert [value_of(source) for source in (b"x = 'cat'", b"x = 'dog'", b"x = 'cat'")] == ["cat", "dog", "cat"]
    kept = list(tmp_path.glob("code/*"))
    assert len(kept) == 2
    for path in kept:
        path.write_bytes(path.read_bytes().replace(b"cat", b"cow"))
    assert value_of(b"x = 'cat'") == "cat"
