"""Subcommands for single files: estimate, score and show."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import find_method, parameters_option, raw_video_options, refuse_overwriting
from pelbench.errors import InputError

_NEIGHBOURS = 7  # on each side, enough for Barron's temporal smoothing


def _windows(frames: Iterable[Any], reach: int) -> Iterator[tuple[list[Any], Any, Any, list[Any]]]:
    """Each consecutive pair with up to `reach` frames before and after it."""
    stream = iter(frames)
    before: deque[Any] = deque(maxlen=reach)
    ahead = deque(islice(stream, reach + 2))
    while len(ahead) > 1:
        first = ahead.popleft()
        yield list(before), first, ahead[0], list(ahead)[1:]
        before.append(first)
        ahead.extend(islice(stream, 1))


@click.command()
@click.argument("first", type=Path)
@click.argument("second", type=Path, required=False)
@click.option("--method", "-m", default="fast-flow", help="A method, or a variant in config.yaml.")
@parameters_option
@click.option(
    "--output", "-o", type=Path, required=True, help="A .flo, .png, .pfm, .flo5 or .npy file; for a video, a folder."
)
@click.option(
    "--format",
    "suffix",
    type=click.Choice(["flo", "png", "pfm", "flo5", "npy"]),
    default="flo",
    help="For a video's flows.",
)
@click.option("--blocks", is_flag=True, help="Also write each flow's blocks and vectors beside it, as CSV.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many pairs of a video.")
@click.option("--threads", type=click.IntRange(1), default=1, help="For one pair; the flow stays the same.")
@raw_video_options
def estimate(
    first: Path,
    second: Path | None,
    method: str,
    parameters: dict[str, Any],
    output: Path,
    suffix: str,
    blocks: bool,
    count: int | None,
    threads: int,
    **raw: Any,
) -> None:
    """Estimate the flow between two images, or through a video.

    With FIRST alone (a video, Y4M, raw YUV or a folder of images), the flow from frame 0 to frame 1 is
    OUTPUT/000000.flo, and so on.
    """
    from tqdm import tqdm

    import pelbench
    from pelbench.coding.blocks import write_blocks
    from pelbench.estimation import load_method
    from pelbench.formats.flow import FLOW_FORMATS
    from pelbench.runner.machine import keep_freed_memory

    keep_freed_memory()
    method, parameters = find_method(method, parameters)
    plugin, settings = load_method(method, parameters)
    in_colour = settings.get("colour") or plugin.options["colour"]
    paths = [first, second] if second else [first]
    refuse_overwriting(output, *paths)
    # Images stay in colour, so that the flow is the one that pelbench.estimate gives for them.
    sources = [pelbench.read_frames(path, colour="rgb" if in_colour or second else "luma", **raw) for path in paths]
    for path, frames in zip(paths, sources, strict=True):
        if second and len(frames) != 1:
            raise InputError(f"{path} holds {len(frames)} frames; give two images, or one video")
        if not second and len(frames) < 2:
            raise InputError(f"{path} holds one frame; give a second image")
    if not second and output.suffix.lower() in FLOW_FORMATS:
        if len(sources[0]) > 2 and count != 1:
            raise InputError(f"{first} gives {len(sources[0]) - 1} flows, so --output must be a folder, not {output}")
        second = first
    total = 1 if second else min(len(sources[0]) - 1, count or len(sources[0]))
    windows = islice(_windows(chain(*sources), _NEIGHBOURS * plugin.options["neighbours"]), total)
    result = None
    for index, (before, one, other, after) in enumerate(
        tqdm(windows, total=total, unit="pair", delay=2, disable=total == 1)
    ):
        if one.shape[:2] != other.shape[:2]:
            sizes = (f"{frame.shape[1]}x{frame.shape[0]}" for frame in (one, other))
            raise InputError(f"{' and '.join(map(str, paths))}: the frames differ in size: {' and '.join(sizes)}")
        result = pelbench.estimate(
            one, other, method, before=before, after=after, previous=result, threads=threads, **parameters
        )
        if blocks and result.blocks is None:
            raise InputError(f"{method} gives a vector for each pixel, so there are no blocks to write")
        pelbench.write_flow(path := output if second else output / f"{index:06}.{suffix}", result.flow)
        if blocks:
            write_blocks(path.with_suffix(".csv"), result)
    click.echo(f"Wrote {output}" if second else f"Wrote {total} flows into {output}")


@click.command()
@click.argument("flow", type=Path)
@click.argument("truth", type=Path)
def score(flow: Path, truth: Path) -> None:
    """Compare a flow file with the true one.

    Prints the mean endpoint error in pixels, the mean angular error in degrees, and the percentages of outliers and of
    known pixels answered.
    """
    import pelbench

    fields = pelbench.read_flow(flow), pelbench.read_flow(truth)
    if fields[0].shape != fields[1].shape:
        sizes = [f"{field.shape[1]}x{field.shape[0]}" for field in fields]
        raise InputError(f"{flow} is {sizes[0]}, but {truth} is {sizes[1]}")
    for name, value in pelbench.score(*fields).items():
        click.echo(f"{name:8}{'no data' if math.isnan(value) else f'{value:.4f}'}")


@click.command()
@click.argument("flow", type=Path)
@click.option("--output", "-o", type=Path, help="The picture's file.  [default: FLOW-colour.png]")
@click.option(
    "--scale", type=click.FloatRange(0, min_open=True), help="Pixels at full saturation.  [default: the longest]"
)
def show(flow: Path, output: Path | None, scale: float | None) -> None:
    """Draw a flow file in Middlebury's colours.

    Right is red, down yellow, left cyan and up violet; no motion is white and unknown is black.
    """
    from PIL import Image

    import pelbench
    from pelbench.files import replacing
    from pelbench.imaging.flow_colour import colour_flow, flow_scale

    output = output or flow.with_name(f"{flow.stem}-colour.png")
    refuse_overwriting(output, flow)
    if Image.registered_extensions().get(output.suffix.lower()) not in Image.SAVE:
        raise InputError(f"{output}: the suffix names no image format; use .png")
    field = pelbench.read_flow(flow)
    scale = scale or flow_scale(field)
    with replacing(output) as partial:
        Image.fromarray(colour_flow(field, scale)).save(partial)
    click.echo(f"Wrote {output}; full saturation is {scale:.3g} px")
