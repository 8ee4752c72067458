"""What a run prints when it ends."""

import textwrap
from pathlib import Path

from pelbench.core.files import shown, write_whole
from pelbench.engine.outdated import OUT_OF_DATE, out_of_date, overtaken
from pelbench.engine.store.facts import Facts
from pelbench.engine.store.layout import Store
from pelbench.engine.store.made import made_by
from pelbench.errors import InputError
from pelbench.packs.description import Description
from pelbench.packs.made import SHARED, Made
from pelbench.packs.pack import read_description
from pelbench.workflow.schedule import STEPS, Schedule

_MOST_NAMED = 60


def check_written(name: str, schedule: Schedule) -> None:
    """Raise unless the last run of its step wrote this table or figure. One left from an earlier run does not count."""
    steps = [Made.read(schedule.store.made(board.name, step)) or Made() for board, step in schedule.steps_behind(name)]
    written = [made.in_results(each) for made in steps for each in made.files if Path(each).suffix == Path(name).suffix]
    if name not in written:
        causes = "".join(f"{fault} " for made in steps for fault in made.faults)
        raise InputError(f"this run makes no {name}. {causes}It makes: {', '.join(written) or 'none of this kind'}")


def summarise(schedule: Schedule) -> tuple[str, str]:
    """The text for a run that has succeeded, and the error that it ends with all the same, if any."""
    store, descriptions, steps, lines = schedule.store, list[Description](), list[Made](), list[str]()
    for board in sorted(schedule.comparisons.values(), key=lambda board: board.study):
        made = made_by(store, board.name)
        if "scores" not in made or not (board.is_planned or made["scores"].run == schedule.run):
            continue
        if board.name in schedule.stale:
            schedule.stale.remove(board.name)
        if not (store.results / made["scores"].folder / "comparison.json").exists():
            continue
        descriptions.append(description := read_description(store.results / made["scores"].folder))
        own = [
            made[step]
            for step in (*STEPS, "study", "publish")
            if step in made and made[step].state == description.state
        ]
        lines += [] if board.study else description.texts("remark")
        lines += [line for each in own for line in each.lines]
        steps += own
    if not descriptions:
        return "", ""
    boards = [each for each in descriptions if not each.comparison.study]
    notes = [note for each in boards or descriptions for note in each.texts("caveat", "advice")]
    lines += [
        f"\n{note}"
        for note in dict.fromkeys(notes + [alert for each in descriptions for alert in each.texts("caveat")])
    ]
    if doubts := list(dict.fromkeys(line for each in descriptions for line in each.texts("warning"))):
        lines += ["", *(f"Warning: {line}" for line in doubts)]
    if faults := list(dict.fromkeys(fault for made in steps for fault in made.faults)):
        lines += ["\nFailures:", *(f"  {fault}" for fault in faults)]
        lines.append("Try them again with `pelbench run --retry` or `snakemake --config retry=true`.")
    facts = Facts(store)
    if any(made.run == schedule.run for made in steps):
        schedule.stale += overtaken(facts, [*schedule.stale, *(each.comparison.name for each in descriptions)])
    lines += [*_name_out_of_date(store, out_of_date(facts, schedule.stale)), "", *_where(store, steps)]
    error = "strict mode, and something failed." if faults and schedule.strict else ""
    if unreadable := dict.fromkeys(name for each in descriptions for name in each.unreadable):
        error = (
            f"pelbench cannot read its own data, {', '.join(unreadable)}. The fault is pelbench's or its libraries',"
            " not yours; please report it, with the failures above."
        )
    return "\n".join(lines), error


def _where(store: Store, steps: list[Made]) -> list[str]:
    folders: dict[str, set[str]] = {}
    for made in steps:
        if made.folder.startswith("studies/"):
            folders.setdefault("", set()).add("studies/")
        elif not made.folder.startswith("store/"):
            folders.setdefault(made.folder, set()).update("".join(name.partition("/")[:2]) for name in made.files)
    return [
        f"Results are in {store.results / name}: {', '.join(sorted(parts - {'pictures/'}))}"
        for name, parts in folders.items()
    ]


def _name_out_of_date(store: Store, names: list[str]) -> list[str]:
    listing = store.results / OUT_OF_DATE
    if not names:
        listing.unlink(missing_ok=True)
        return []
    write_whole(listing, "".join(f"{name}\n" for name in names))
    # A table or a figure has a file for each format, and another beside the page.
    names = [name for name in names if SHARED not in Path(name).parts[-3:-1] or name.endswith(".html")] or names
    stems: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (not name.endswith((".tex", ".pdf")), name)):
        stems.setdefault(name.rpartition(".")[0], name)
    more = f", and {len(stems) - _MOST_NAMED} more" if len(stems) > _MOST_NAMED else ""
    text = ", ".join(list(stems.values())[:_MOST_NAMED]) + more
    text = textwrap.indent(textwrap.fill(text, 118, break_on_hyphens=False, break_long_words=False), "  ")
    advice = f"{shown(listing)} lists every file, and `pelbench clean` removes them."
    return ["\nLeft out of date, since this run did not rewrite them:", text, advice]
