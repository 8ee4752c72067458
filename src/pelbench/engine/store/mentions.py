"""The files and variables that a source names. Compiled libraries and other programs read them without any event."""

import os
import re
from pathlib import Path

_SCRIPTS = (".py", ".sh", ".m", ".r", ".jl", ".pl", ".rb", ".js", ".lua")
_MOST_BYTES = 300_000
# These differ from job to job, and say nothing about a result.
_INCIDENTAL = re.compile(r"_|PATH|HOME|(OLD)?PWD|TMPDIR|SHLVL|HOSTNAME|SLURM.*|.*_THREADS.*|CUDA_VISIBLE_DEVICES")


def script_at(path: str) -> str:
    """Its text, or "" if it is no script."""
    with open(path, "rb") as file:
        content = file.read(_MOST_BYTES)
    is_script = path.lower().endswith(_SCRIPTS) or content.startswith(b"#!")
    return content.decode(errors="replace") if is_script else ""


def words_in(source: str, *, are_bare: bool) -> set[str]:
    """Those in quotes. With `are_bare` also the others, which a script may take for a file or a module."""
    code = re.sub(r"(?m)(^|\s)#.*", "", source)
    words = {word for _, word in re.findall(r"""(["'])([^"'\n]+)\1""", code)}
    for word in re.findall(r"[\w./~+-]+", code) if are_bare else ():
        module = word.strip("./").replace(".", "/")
        words |= {word, word.lstrip("/"), f"{module}.py", f"{module}/__init__.py"}
    return words


def files_among(words: set[str], folders: list[str]) -> set[str]:
    """Those that exist in these folders, or in one that another of the words names."""
    names = [os.path.expanduser(word) for word in words if word.strip("./")]
    inner = [os.path.join(folder, name) for folder in folders for name in names]
    paths = inner + [os.path.join(folder, name) for folder in filter(os.path.isdir, inner) for name in names]
    return {str(Path(path)) for path in paths if os.path.isfile(path)}


def variables_in(source: str) -> set[str]:
    names = set(re.findall(r"\$\{?([A-Za-z_]\w*)", source))
    if re.search("environ|getenv|ENV", source):
        names.update(filter(str.isidentifier, words_in(source, are_bare=False)))
    return {name for name in names if not _INCIDENTAL.fullmatch(name)}
