"""The subcommand choose."""

import json
import math
import shlex
from functools import partial
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import inline, names, reading_options
from pelbench.core.locations import REFERENCE
from pelbench.engine.machine import keep_freed_memory, keep_to_one_thread
from pelbench.engine.variants import find_method, load_dataset
from pelbench.errors import InputError


@click.command()
@click.argument("path", type=Path)
@click.option("--max-ms", type=click.FloatRange(0, min_open=True), help="The most processor time for a pair of frames.")
@click.option("--methods", callback=names, metavar="A,B", help="Choose among these.  [default: the published ones]")
@click.option("--tune", is_flag=True, help="Also tune the pick.")
@click.option("--format", "form", type=click.Choice(["text", "csv"]), default="text", help="CSV has the list alone.")
@reading_options
def choose(path: Path, max_ms: float | None, methods: list[str] | None, tune: bool, form: str, **reading: Any) -> None:
    """Choose a method for a video or a folder of frames that has no ground truth.

    The methods are listed by their agreement: the mean distance, in pixels, to the flows of two slow and good methods.
    """
    keep_to_one_thread()
    from pelbench.checking import choosing
    from pelbench.packs.spreadsheets import csv_line
    from pelbench.report.results import Results

    keep_freed_memory()
    say, budget = partial(click.echo, err=form == "csv"), max_ms or math.inf
    settings = [(name, *find_method(name, {})) for name in methods or ()]
    reading = {key: value for key, value in reading.items() if value is not None}
    footage = choosing.sample(list(load_dataset("frames", path=path, truth=False, longest=1, **reading).values()))
    if 2 * len(footage.pairs) <= footage.sampled:
        say(
            f"On {path}, the teachers wide-flow and cpm-flow disagree with each other by {footage.disagreement:.1f} px."
        )
        return say("So pelbench cannot tell which method suits it.")
    reference = Results(REFERENCE)
    track = choosing.track_like(reference, footage)
    say(f"In {len(footage.pairs)} pairs from across {path}, things move by {footage.motion:.1f} px on average.")
    say(f"That is like the track {track.name}, on which {track.standing.placed[0]} is the most accurate.")
    settings = settings or [(name, *find_method(name, {})) for name in choosing.candidates(reference, footage, budget)]
    found = choosing.ranked(settings, footage.pairs, budget)
    if not found:
        raise InputError(f"no method, apart from the two teachers, answers every pixel within {budget:g} ms")
    if form == "csv":
        click.echo(
            "".join(map(csv_line, [("method", "agreement", "ms"), *((key, *found[key]) for key in found)])), nl=False
        )
    else:
        say(f"\n{'Method':28}Agreement (px)  Time (ms)")
        say("\n".join(f"{name:28}{each.agreement:14.3f}{each.ms:11.1f}" for name, each in found.items()))
    pick = next(iter(found))
    changes, sentence = choosing.tuned(pick, footage.pairs, budget) if tune else ({}, "")
    options = [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    for key, value in reading.items():
        words = ["x".join(map(str, value))] if key == "size" else value if key == "levels" else [value]
        options += [f"--{key.replace('_', '-')}", *map(str, words)]
    say(f"\nThe pick is {pick}. {sentence}".rstrip())
    say(f"  {shlex.join(['pelbench', 'estimate', str(path), '--method', pick, *options, '--output', 'flows'])}")
    say(f"In config.yaml, under methods:\n  chosen: {inline({'method': pick, **changes})}")
