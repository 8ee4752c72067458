"""What a run prints when it ends."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from pelbench.core.files import shown, write_whole
from pelbench.engine.store.layout import Store
from pelbench.errors import some
from pelbench.packs.description import Description
from pelbench.packs.made import OUT_OF_DATE, Made, indexes_in, out_of_date
from pelbench.packs.pack import DESCRIPTION, read_description

_MOST_NAMED = 60


def summarise(store: Store, folders: list[str], *, strict: bool) -> tuple[str, str]:
    """The text for a run of the comparisons in these folders, and the error that it ends with, if any."""
    descriptions, steps = list[Description](), list[Made]()
    for folder in (store.results / each for each in folders):
        if (folder / DESCRIPTION).exists():
            descriptions.append(read_description(folder))
            steps += [made for made in indexes_in(folder).values() if made.state == descriptions[-1].state]
    boards = [each for each in descriptions if not each.comparison.study]
    lines = [line for each in boards for line in each.texts("remark")]
    lines += [line for made in steps for line in made.lines]
    lines += [f"\n{note}" for each in boards or descriptions for note in each.texts("caveat", "advice")]
    lines += [f"\nWarning: {line}" for each in descriptions for line in each.texts("warning")]
    faults = _faults(descriptions, steps)
    if faults:
        lines += ["\nFailures:", *(f"  {fault}" for fault in faults)]
        lines.append("Try them again with `pelbench run --retry` or `snakemake --config retry=true`.")
    lines += _name_out_of_date(store.results)
    lines += [f"\nResults are in {shown(store.results / each.comparison.folder)}/" for each in boards]
    error = error_of(descriptions, steps, strict=strict)
    if not boards and any(made.faults for made in steps):
        error = error or "The study has failed."
    return "\n".join(dict.fromkeys(lines)), error


def error_of(descriptions: list[Description], steps: Iterable[Made], *, strict: bool) -> str:
    """Why a run fails although its tables are made."""
    errors = [error for each in descriptions for error in each.texts("error")]
    if strict and _faults(descriptions, steps):
        errors.append("In strict mode, any failure is an error.")
    return " ".join(dict.fromkeys(errors))


def _faults(descriptions: list[Description], steps: Iterable[Made]) -> list[str]:
    faults = [fault for each in descriptions for fault in each.texts("fault")]
    return faults + [fault for made in steps for fault in made.faults]


def _name_out_of_date(results: Path) -> list[str]:
    names, listing = sorted(out_of_date(results)), results / OUT_OF_DATE
    if not names:
        listing.unlink(missing_ok=True)
        return []
    write_whole(listing, "".join(f"{name}\n" for name in names))
    names = [name for name in names if name.endswith((".tex", ".pdf", ".html"))] or names  # one of its formats
    text = textwrap.fill(some(names, _MOST_NAMED), 118, break_on_hyphens=False, break_long_words=False)
    advice = f"{shown(listing)} lists every file, and `pelbench clean` removes them."
    return ["\nLeft out of date, since this run did not rewrite them:", textwrap.indent(text, "  "), advice]
