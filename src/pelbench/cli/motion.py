"""Subcommands for single files: estimate and score."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli.options import (
    colour_for,
    encoding_option,
    layout_options,
    output_path,
    parameters_option,
    progress,
    reading_options,
)
from pelbench.engine.variants import find_method
from pelbench.errors import InputError, warn

if TYPE_CHECKING:
    from pelbench.core.sequences import Seen

_NEIGHBOURS = 7  # on each side, enough for Barron's temporal smoothing


def _windows(frames: Iterable[Any], reach: int, direction: str) -> Iterator["Seen"]:
    """Each consecutive pair with up to `reach` frames before and after it."""
    from pelbench.core.sequences import Seen

    stream = iter(frames)
    before: deque[Any] = deque(maxlen=reach)
    ahead = deque(islice(stream, reach + 2))
    while len(ahead) > 1:
        first = ahead.popleft()
        earlier, later = list(before), list(ahead)[1:]
        if direction == "forward":
            yield Seen(first, ahead[0], earlier, later)
        else:
            yield Seen(ahead[0], first, later[::-1], earlier[::-1])
        before.append(first)
        ahead.extend(islice(stream, 1))


@click.command()
@click.argument("first", type=Path, is_eager=True)
@click.argument("second", type=Path, is_eager=True, required=False)
@click.option("--method", "-m", default="fast-flow", help="A method, or a variant in config.yaml.")
@parameters_option
@click.option(
    "--output",
    "-o",
    type=output_path,
    required=True,
    help="A .flo, .png, .pfm, .flo5 or .npy file; for a video, a folder.",
)
@click.option(
    "--format",
    "suffix",
    type=click.Choice(["flo", "png", "pfm", "flo5", "npy"]),
    default="flo",
    help="For a video's flows.",
)
@click.option("--blocks", is_flag=True, help="Also write each flow's blocks and vectors beside it, as CSV.")
@click.option(
    "--confidence",
    type=output_path,
    help="Also write how far to trust each vector, from black to white: an image; for a video, a folder.",
)
@click.option("--count", type=click.IntRange(1), help="Stop after this many pairs of a video.")
@click.option("--threads", type=click.IntRange(1), default=1, help="For one pair; the flow stays the same.")
@click.option(
    "--direction",
    type=click.Choice(["forward", "backward"]),
    default="forward",
    help="From each frame to the next, or to the one before, as a codec predicts.",
)
@layout_options
@reading_options
def estimate(
    first: Path,
    second: Path | None,
    method: str,
    parameters: dict[str, Any],
    output: Path,
    suffix: str,
    blocks: bool,
    confidence: Path | None,
    count: int | None,
    threads: int,
    direction: str,
    first_name: str | None,
    second_name: str | None,
    split: Any,
    pattern: str | None,
    **reading: Any,
) -> None:
    """Estimate the flow between two images, or through a video.

    With FIRST alone (a video, Y4M, raw YUV or a folder of images), the flow between frames 0 and 1 is
    OUTPUT/000000.flo, and so on. Of several scenes, each gets OUTPUT/SCENE/, or OUTPUT/SCENE.flo if it is one pair.
    """
    import pelbench
    from pelbench.coding.blocks import write_blocks
    from pelbench.compiled.threads import on_threads
    from pelbench.core.confidence import derive, doubt
    from pelbench.core.estimation import Prepare, load_method
    from pelbench.core.sequences import estimates
    from pelbench.engine.machine import keep_freed_memory
    from pelbench.formats.clips import clips_in
    from pelbench.formats.direction import Course, note_course
    from pelbench.formats.filing import warn_of_others
    from pelbench.formats.frames import Frames, Reading
    from pelbench.formats.recognising import request_of
    from pelbench.formats.writing import write_image
    from pelbench.imaging.grey import greys

    keep_freed_memory()
    method, parameters = find_method(method, parameters)
    parameters = parameters | ({"confidence": True} if confidence else {})
    plugin, settings = load_method(method, parameters)
    clips = []
    if second:
        # Images stay in colour, so that the flow is the one that pelbench.estimate gives for them.
        images = Frames([first, second], Reading("rgb", **reading))
        if len(images) > 2:
            raise InputError(f"{first} and {second} hold {len(images)} frames; give two images, or one video")
        runs: list[Iterable[Any]] = [images]
        written = [output]
    else:
        chosen = Reading(colour_for(plugin, settings), **reading)
        clips = clips_in(first, chosen, request_of(first, first_name, second_name, False, split, "auto", pattern))
        runs = [run for clip in clips for run in _without_gaps(clip.frames)]
        written = _flow_paths(first, clips, output, suffix, count)
    maps = _confidence_paths(confidence, output, written) if confidence else {}
    if written != [output]:
        is_renumbered = any(clip.numbers != tuple(range(len(clip.numbers))) for clip in clips)
        note_course(set(written), Course(direction), always=is_renumbered)

    def run(prepared: Prepare) -> pelbench.Result:
        with on_threads(threads):
            return prepared()()

    reach = _NEIGHBOURS * plugin.options["neighbours"]
    found = (estimates(method, parameters, _windows(frames, reach, direction), run=run) for frames in runs)
    doubts = []
    for path, (pair, result) in zip(progress(written, len(written), "pair"), chain.from_iterable(found), strict=False):
        if blocks and result.blocks is None:
            raise InputError(f"{method} gives a vector for each pixel, so there are no blocks to write")
        pelbench.write_flow(path, result.flow)
        if blocks:
            write_blocks(path.with_suffix(".csv"), result)
        trust = result.confidence
        if trust is None:  # without a second run of the method, which would double the wait
            one, other = greys([pair.first, pair.second])
            trust = derive(one, other, result.flow)
        if path in maps:
            write_image(maps[path], (255 * trust).round().astype("uint8"))
        text = doubt(trust, result.flow)
        if text:
            doubts.append(f"{path}: {text}")
    if doubts:
        warn(doubts[0] + (f". The same holds for {len(doubts) - 1} more of the flows" if len(doubts) > 1 else ""))
    if confidence:
        click.echo(f"Wrote {confidence}")
    if written == [output]:
        return click.echo(f"Wrote {output}")
    click.echo(f"Wrote {len(written)} flows into {output}. They run {Course(direction)}.")
    warn_of_others(output, written)


def _confidence_paths(target: Path, output: Path, flows: list[Path]) -> dict[Path, Path]:
    """The image for each flow's confidence. A folder is laid out as that of the flows is."""
    from pelbench.formats.images import check_picture_path

    if flows == [output]:
        check_picture_path(target)
        return {output: target}
    if target.suffix.lower() == ".png":
        raise InputError(f"the flows go into a folder, so --confidence must be a folder too, not {target}")
    return {flow: target / flow.relative_to(output).with_suffix(".png") for flow in flows}


def _without_gaps(frames: Any) -> Iterator[Iterator[Any]]:
    for gap, last in pairwise([-1, *sorted(frames.gaps), len(frames) - 1]):
        yield map(frames.__getitem__, range(gap + 1, last + 1))


def _flow_paths(source: Path, clips: list[Any], output: Path, suffix: str, count: int | None) -> list[Path]:
    from pelbench.formats.flow import FLOW_FORMATS

    names = []
    for clip in clips:
        for index in clip.frames.starts():
            if len(clips) == 1:
                names.append(f"{index:06}")
            else:
                names.append(clip.name if len(clip.frames) == 2 else f"{clip.name or '.'}/{index:06}")
    paths = [output / f"{name}.{suffix}" for name in names[:count]]
    if not paths:
        raise InputError(f"{source} holds one frame; give a second image")
    if output.suffix.lower() not in FLOW_FORMATS:
        return paths
    if len(paths) > 1:
        raise InputError(f"{source} gives {len(paths)} flows, so --output must be a folder, not {output}")
    return [output]


@click.command()
@click.argument("flow", type=Path)
@click.argument("truth", type=Path)
@click.option("--mask", type=Path, help="An image that is black where nothing is to be scored.")
@encoding_option
def score(flow: Path, truth: Path, mask: Path | None, encoding: Any) -> None:
    """Compare a flow file with the true one.

    Prints the mean endpoint error in pixels, the mean angular error in degrees, and the percentages of outliers and of
    known pixels answered.
    """
    import pelbench
    from pelbench.formats.flow import read_truth, read_unguessed
    from pelbench.formats.images import read_scored_pixels

    found = read_unguessed(flow, encoding)
    true = read_truth(truth, found.shape, encoding)
    for name, value in pelbench.score(found, true, mask and read_scored_pixels(mask, true.shape)).items():
        click.echo(f"{name:8}{'no data' if math.isnan(value) else f'{value:.4f}'}")
