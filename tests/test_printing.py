"""What a reader sees, in compiled LaTeX and in the marks of tests, says what the numbers say."""

import re
import subprocess
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from projects import command, compile_latex, program

from pelbench.core.locations import home
from pelbench.errors import InputError
from pelbench.plugins import load
from pelbench.plugins.discovery import discover
from pelbench.report import Table
from pelbench.report.tables.latex import as_latex

PUBLISHED = home() / "results/published"


def letters(text):
    """pdftotext gives ligatures, accents and line breaks in its own ways."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower().replace("ı", "i"))


def in_reading_order(pdf):
    """In lower case and without accents. Unlike the layout, this keeps a wrapped label before its row's numbers."""
    text = subprocess.check_output([program("pdftotext"), "-raw", pdf, "-"], text=True)
    return "".join(
        c for c in unicodedata.normalize("NFKD", text).lower().replace("ı", "i") if not unicodedata.combining(c)
    )


def titles():
    """Each built-in method's and variant's name in print."""
    from ruamel.yaml import YAML

    found = {name: [load("method", name).options[key] for key in ("label", "caveat")] for name in discover("method")}
    for name, entry in YAML().load(home() / "config.yaml")["methods"].items():
        found[name] = entry["label"], found[entry["method"]][1]
    return {name: f"{label} {caveat}" for name, (label, caveat) in found.items()}


def assert_prints(source, csv, names, folder):
    """Each row of the CSV is in the PDF: its label in full, then its numbers in order, rounded as they are shown."""
    compile_latex([source], folder, "twocolumn")
    text = in_reading_order(folder / "paper.pdf")
    table = pd.read_csv(csv, index_col=0)
    numbers = table.select_dtypes("number")
    labels = {name: r"\W*".join(letters(names.get(name, name))) for name in table.index}
    ends = {
        name: {at.start(): at.end() for at in re.finditer(f"(?m)^{label}\\W*? ?(?=[\\w–])", text)}
        for name, label in labels.items()
    }
    longest = {start: max(own.get(start, 0) for own in ends.values()) for each in ends.values() for start in each}
    for name, row in numbers.iterrows():
        lines = [text[end:].partition("\n")[0] for start, end in ends[name].items() if end == longest[start]]
        rows = [line for line in lines if re.fullmatch(r"([^a-z]|failed|n/a|not run)+", line)]
        shown, wanted = re.findall(r"\d+(?:\.\d+)?", " ".join(rows)), row.dropna().tolist()
        assert rows, name
        assert len(shown) == len(wanted), name
        for word, value in zip(shown, wanted, strict=True):
            assert abs(float(word) - abs(value)) <= 0.5001 * 10 ** -len(word.partition(".")[2]), name


@pytest.mark.parametrize("source", sorted(PUBLISHED.glob("*.tex")), ids=lambda path: path.stem)
def test_a_published_table_prints_every_label_and_number(source, tmp_path):
    assert_prints(source.read_text(), source.with_suffix(".csv"), titles(), tmp_path)


def test_a_wrapped_label_keeps_its_first_letter(tmp_path):
    names = [
        "Lucas Kanade",
        "lower bound",
        "plus one",
        "minus two",
        "A label that is long enough to make its column wrap",
    ]
    values = pd.DataFrame({"EE": np.arange(1.25, 6)}, pd.Index(names, name="Method"))
    values.to_csv(tmp_path / "t.csv")
    assert_prints(as_latex(Table("t", "A caption.", values)), tmp_path / "t.csv", {}, tmp_path)


def test_greek_letters_and_signs_print_as_themselves(tmp_path):
    greek = [chr(code) for code in (*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)) if code != 0x3A2]
    label = " ".join([*greek, "µ ϵ ∆ Ω ½ x² x₁ → ∞ … “q” ά"])
    printed = compile_latex([as_latex(Table("t", label, pd.DataFrame({"EE": [1]})))], tmp_path)
    assert "U+" not in printed
    assert all(letter in printed.replace("∆", "Δ").replace("μ", "µ") for letter in "Δθετµ")


@pytest.mark.long
@pytest.mark.libraries
def test_many_sequences_with_ties_get_a_table_with_the_right_marks(project, tmp_path):
    for number in range(52):
        project.sequence(f"s{number}", 1 if number < 36 else 1.5 + number / 100)
    project.method("ours", "shift = 1 if np.abs(second - first).mean() < 12 else 2")
    project.method("rival")
    project.compute()
    errors = project.results().by_sequence("tiny", "ee")
    assert (errors.loc["rival"] - errors.loc["ours"]).median() == 0
    printed = command("table", "--significance", "ours", "--methods", "rival,ours")
    assert re.search(r"\| rival \|[^|]*‡", printed)

    eight = ",".join(f"s{number}" for number in range(40, 48))
    words = ["--significance", "ours", "--methods", "rival,ours", "--by", "sequence", "--sequences", eight]
    assert re.search(r"Mean.*\n.*\n\| rival .*‡ \|\n", command("table", *words))
    command("table", *words, "-o", "t.tex")
    command("table", *words, "-o", "t.csv")
    assert_prints(Path("t.tex").read_text(), "t.csv", {}, tmp_path)


def test_misspelt_tuning_data_is_refused_and_other_data_is_noted(project):
    project.method("mine")
    for misspelt, meant in {"Tiny": "tiny", "tiny/B": "tiny/b"}.items():
        project.variants(tuned={"method": "mine", "tuned_on": [misspelt]})
        with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
            project.compute()
    project.variants(tuned={"method": "mine", "tuned_on": ["our-lab", "tiny/b", "middlebury"]})
    project.compute()
    assert re.findall(r"is tuned on '(.*?)'", project.printed) == ["our-lab"]


def test_built_in_methods_are_tuned_on_datasets_that_exist():
    declared = [load("method", name).options["tuned_on"] for name in discover("method")]
    names = {each.partition("/")[0] for tuned_on in declared if not callable(tuned_on) for each in tuned_on}
    assert set() < names <= discover("dataset").keys()


def test_tracks_that_would_share_a_file_are_refused(project):
    datasets = {"tiny": {"track": "small motion"}, "again": {"dataset": "tiny", "track": "small-motion"}}
    project.configure(datasets=datasets, only_datasets=list(datasets))
    assert "differ only in spelling" in project.command("run", code=1)
