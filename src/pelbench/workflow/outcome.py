"""What a run prints when it ends, and which files it has left out of date."""

import textwrap
from contextlib import closing, suppress
from pathlib import Path

from pelbench.errors import InputError
from pelbench.files import write_whole
from pelbench.runner.config import Config
from pelbench.runner.plan import Planner
from pelbench.store.layout import SHARED, Store, shown
from pelbench.store.manifest import Manifest
from pelbench.store.receipts import Receipt, ever_written, receipts_of
from pelbench.workflow.comparisons import Comparisons

OUT_OF_DATE = "out-of-date.txt"
_MOST_NAMED = 60


def current_receipts(store: Store, manifest: Manifest) -> list[Receipt]:
    key = manifest.key()
    return [receipt for receipt in receipts_of(store, manifest.comparison.name).values() if receipt.manifest == key]


def out_of_date(planner: Planner, comparisons: Comparisons, trusted: list[str]) -> list[str]:
    """The files that runs have written, but that do not show the present code and data, or the last choice.

    The manifests of the comparisons `trusted` have just been made or checked.
    """
    current, doubtful = set(), set()
    for comparison, manifest in comparisons.stored():
        holds = comparison.name in trusted
        with suppress(InputError):  # its plugins are gone
            holds = holds or planner.plan_as_asked(comparison).manifest.key() == manifest.key()
        receipts = [
            each for each in current_receipts(planner.store, manifest) if holds and planner.facts.hold(each.uses)
        ]
        current |= {name for receipt in receipts for name in receipt.files}
        if comparison.study and not receipts:
            doubtful.add(comparison.study)
    with suppress(OSError):
        rows = (planner.store.results / "claims.csv").read_text().splitlines()
        current -= {"claims.csv"}
        if not doubtful & {row.partition(",")[0] for row in rows}:
            current.add("claims.csv")
    return [name for name in ever_written(planner.store) if name not in current]


def summarise(config: Config, store: Store, comparisons: Comparisons, names: list[str]) -> tuple[str, str]:
    """The text for a run of these comparisons, and the error that it ends with, if any."""
    manifests = [manifest for name in names if (manifest := Manifest.read(store.manifest(name)))]
    manifests.sort(key=lambda manifest: (bool(manifest.comparison.study), manifest.comparison.study))
    boards = [manifest for manifest in manifests if not manifest.comparison.study]
    receipts = [receipt for manifest in manifests for receipt in current_receipts(store, manifest)]
    lines = [line for receipt in receipts for line in receipt.lines]
    notes = [note for each in boards or manifests for note in each.notes]
    lines += [f"\n{note}" for note in dict.fromkeys(notes + [alert for each in manifests for alert in each.alerts])]
    if doubts := list(dict.fromkeys(line for each in manifests for line in each.warnings)):
        lines += ["", *(f"Warning: {line}" for line in doubts)]
    if faults := list(dict.fromkeys(fault for receipt in receipts for fault in receipt.faults)):
        lines += ["\nFailures:", *(f"  {fault}" for fault in faults)]
        lines.append("Try them again with `pelbench run --retry` or `snakemake --config retry=true`.")
    with closing(Planner(config, store)) as planner:
        lines += _name_out_of_date(store, out_of_date(planner, comparisons, names))
    lines.append("")
    for folder in dict.fromkeys(manifest.comparison.folder for manifest in manifests):
        files = [
            Path(name)
            for each in receipts
            if each.comparison and each.comparison.folder == folder
            for name in each.files
        ]
        parts = {file.relative_to(folder).parts[0] + ("/" if file.parent != Path(folder) else "") for file in files}
        lines.append(
            f"Results are in {store.results / folder}: {', '.join(sorted(parts - {'pictures/'}))}".removesuffix(": ")
        )
    error = "strict mode, and something failed." if faults and config.strict else ""
    if unreadable := dict.fromkeys(name for receipt in receipts for name in receipt.unreadable):
        error = (
            f"pelbench cannot read its own data, {', '.join(unreadable)}. The fault is pelbench's or its libraries',"
            " not yours; please report it, with the failures above."
        )
    return "\n".join(lines), error


def _name_out_of_date(store: Store, names: list[str]) -> list[str]:
    listing = store.results / OUT_OF_DATE
    if not names:
        listing.unlink(missing_ok=True)
        return []
    write_whole(listing, "".join(f"{name}\n" for name in names))
    # A table or a figure has a file for each format, and another beside the page.
    names = [name for name in names if SHARED not in Path(name).parts[-3:-1] or name.endswith(".html")] or names
    ordered = sorted(names, key=lambda name: (not name.endswith((".tex", ".pdf")), name))
    stems = sorted({name.rpartition(".")[0]: name for name in reversed(ordered)}.values(), key=ordered.index)
    more = f", and {len(stems) - _MOST_NAMED} more" if len(stems) > _MOST_NAMED else ""
    text = textwrap.fill(", ".join(stems[:_MOST_NAMED]) + more, 118, break_on_hyphens=False, break_long_words=False)
    advice = f"{shown(listing)} lists every file, and `pelbench clean` removes them."
    return ["\nLeft out of date, since this run did not rewrite them:", textwrap.indent(text, "  "), advice]
