"""The subcommands that let one see motion: show, vectors and interpolate."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli.options import (
    colour_for,
    encoding_option,
    output_path,
    parameters_option,
    progress,
    reading_options,
)
from pelbench.engine.variants import find_method
from pelbench.errors import InputError, some

if TYPE_CHECKING:
    from pelbench.formats.frames import Frames

_rate_option = click.option(
    "--rate", type=click.FloatRange(0.01, 1000), help="Frames a second.  [default: the clip's own, or 30]"
)
_count_option = click.option("--count", type=click.IntRange(2), help="Read only this many frames.")


@click.command()
@click.argument("source", type=Path, is_eager=True)
@click.option(
    "--output",
    "-o",
    type=output_path,
    help="A picture for one flow; else .mp4, .mkv, .mov, .y4m or a folder.  [default: beside SOURCE]",
)
@click.option("--truth", type=Path, is_eager=True, help="Draw the error against this flow, or folder of flows.")
@click.option(
    "--scale",
    type=click.FloatRange(0, min_open=True),
    help="Pixels at full saturation, or of error at yellow.  [default: by the flows; for a clip, its width / 50]",
)
@click.option("--method", "-m", help="For a clip.  [default: fast-flow; for partitions, variable-block]")
@parameters_option
@click.option("--stream", is_flag=True, help="Draw the vectors inside an H.264 or MPEG clip instead.")
@click.option(
    "--draw", type=click.Choice(["needles", "partitions", "colours", "residual"]), help="On a clip.  [default: needles]"
)
@click.option("--zoom", type=click.IntRange(1, 8), default=1, help="Enlarge a clip's frames before drawing.")
@_count_option
@_rate_option
@encoding_option
@reading_options
def show(source: Path, output: Path | None, truth: Path | None, encoding: Any, **settings: Any) -> None:
    """Draw a flow file or a folder of flows, or draw motion over a clip.

    In the colours, right is red, down yellow, left cyan and up violet; no motion is white and unknown is black. A
    needle runs from a dot to where that point lies in the frame before; in a stream, a cyan one to a later frame.
    """
    from pelbench.video.flow_pictures import flows_in

    is_clip = any(settings[name] for name in ("method", "parameters", "stream", "draw", "size", "pixel_format"))
    flows = [] if is_clip else flows_in(source)
    if flows:
        _show_flows(source, flows[: settings["count"]], truth, output, settings["scale"], settings["rate"], encoding)
    elif truth:
        raise click.UsageError(f"--truth is for flows, but {source} is a clip; `pelbench estimate` makes its flows")
    else:
        _show_clip(source, output, **settings)


def _beside(source: Path, ending: str) -> Path:
    source = source if source.name not in ("", "..") else source.resolve()
    return output_path(source.with_name(f"{source.name if source.is_dir() else source.stem}-{ending}"))


def _show_flows(
    source: Path,
    flows: list[Path],
    truth: Path | None,
    output: Path | None,
    scale: float | None,
    rate: float | None,
    encoding: Any,
) -> None:
    from pelbench.formats.images import check_picture_path
    from pelbench.formats.pictures import Picture
    from pelbench.formats.playing import Playing
    from pelbench.formats.writing import write_image
    from pelbench.video.flow_pictures import common_scale, pictures, truth_for

    output = output or _beside(source, ("error" if truth else "colour") + ("" if source.is_dir() else ".png"))
    truths = []
    if truth:
        truths = [truth] if truth.is_file() and len(flows) == 1 else [truth_for(flow, truth) for flow in flows]
    scale = scale or common_scale(flows, truths, encoding)
    drawn = pictures(flows, truths, scale, encoding)
    if not source.is_dir():
        check_picture_path(output)
        if output.resolve() in map(Path.resolve, truths):
            raise InputError(f"{output} is also an input; choose another output")
        write_image(output, next(drawn))
    elif output.suffix and not output.is_dir():
        _write(map(Picture, drawn), len(flows), output, Playing(), rate)
    else:
        for flow, picture in zip(flows, progress(drawn, len(flows)), strict=True):
            write_image(output / f"{flow.stem}.png", picture)
    click.echo(f"Wrote {output}; {'yellow is an error of' if truth else 'full saturation is'} {scale:.3g} px")


def _show_clip(
    clip: Path,
    output: Path | None,
    *,
    method: str | None,
    parameters: dict[str, Any],
    stream: bool,
    draw: Any,
    zoom: int,
    scale: float | None,
    count: int | None,
    rate: float | None,
    **reading: Any,
) -> None:
    from pelbench.formats.pictures import Picture
    from pelbench.formats.playing import playing_of
    from pelbench.imaging.flow_colour import SCALE_IN_WIDTHS
    from pelbench.video.drawn import Style, with_estimates, with_own_vectors

    draw = draw or "needles"
    if stream and (method or parameters):
        raise click.UsageError("--stream draws the clip's own vectors, so it takes no --method or --set")
    if stream and draw == "residual":
        raise click.UsageError("a decoder does not give a stream's residual; draw a method's, without --stream")
    output = output or _beside(clip, f"{draw}.mp4")
    chosen = find_method(method or ("variable-block" if draw == "partitions" else "fast-flow"), parameters)
    frames = _frames_for(clip, *chosen, reading)
    style = Style(draw, zoom, scale or frames[0].shape[1] * SCALE_IN_WIDTHS)
    playing = playing_of(frames)
    drawn = with_own_vectors(clip, style, playing) if stream else with_estimates(frames, *chosen, style, playing)
    total = min(len(frames), count or len(frames))
    _write(map(Picture, drawn), total, output, playing, rate)
    key = {"colours": f"; full saturation is {style.scale:.3g} px", "residual": "; black and white are ±64 levels"}
    click.echo(f"Wrote {total} frames to {output}{key.get(draw, '')}")


def _frames_for(clip: Path, method: str, parameters: dict[str, Any], reading: dict[str, Any]) -> "Frames":
    """In colour, if the method uses it."""
    from pelbench.core.estimation import load_method
    from pelbench.engine.machine import keep_freed_memory
    from pelbench.formats.clips import read_frames

    keep_freed_memory()
    plugin, settings = load_method(method, parameters)
    frames = read_frames(clip, colour=colour_for(plugin, settings), **reading)
    if len(frames) < 2:
        raise InputError(f"{clip} holds one frame, so it has no motion")
    return frames


def _write(pictures: Iterable[Any], total: int, output: Path, playing: Any, rate: float | None) -> None:
    from pelbench.formats.writing import write_clip

    if rate:
        playing = playing._replace(rate=Fraction(rate).limit_denominator(1001))
    write_clip(output, progress(islice(pictures, total), total), playing)


@click.command()
@click.argument("clip", type=Path, is_eager=True)
@click.option("--output", "-o", type=output_path, required=True, help="A .csv file.")
@_count_option
def vectors(clip: Path, output: Path, count: int | None) -> None:
    """Export the motion vectors inside an H.264 or MPEG clip.

    A row is a block of a frame, numbered from 0 as displayed. Its pixels at (x, y) are predicted from (x + u, y + v) in
    an earlier or a later frame. A block coded without motion has no row.
    """
    import numpy as np

    from pelbench.core.files import replacing
    from pelbench.formats.stream_vectors import coded_pictures

    frames = rows = 0
    with replacing(output) as partial, partial.open("w") as file:
        file.write("frame,type,reference,x,y,width,height,u,v\n")
        for coded in progress(islice(coded_pictures(clip), count), count):
            for reference, blocks in (("earlier", coded.earlier), ("later", coded.later)):
                np.savetxt(file, blocks, f"{frames},{coded.kind},{reference},%g,%g,%g,%g,%g,%g")
                rows += len(blocks)
            frames += 1
    click.echo(f"Wrote {rows} vectors of {frames} frames to {output}")


@click.command()
@click.argument("clip", type=Path, is_eager=True)
@click.option("--times", type=click.IntRange(2, 1000), default=2, help="How many times slower.")
@click.option("--method", "-m", default="lucas-kanade-pyramid", help="A method, or a variant in config.yaml.")
@parameters_option
@click.option(
    "--output", "-o", type=output_path, help=".mp4, .mkv, .mov, lossless .y4m, or a folder.  [default: CLIP-slow.mp4]"
)
@_count_option
@_rate_option
@reading_options
def interpolate(
    clip: Path,
    times: int,
    method: str,
    parameters: dict[str, Any],
    output: Path | None,
    count: int | None,
    rate: float | None,
    **reading: Any,
) -> None:
    """Make slow motion, in colour and without sound. At a scene cut, a frame is repeated.

    For smooth motion at the original speed, raise --rate by the same factor.
    """
    from pelbench.formats.playing import playing_of
    from pelbench.video.slow_motion import slowed

    output = output or _beside(clip, "slow.mp4")
    chosen = find_method(method, parameters)
    frames = _frames_for(clip, *chosen, reading)
    cuts: list[int] = []
    total = (min(len(frames), count or len(frames)) - 1) * times + 1
    _write(slowed(frames, times, *chosen, cuts.append), total, output, playing_of(frames), rate)
    found = f"; a new scene begins at the clip's frame {some(map(str, cuts))}" if cuts else ""
    click.echo(f"Wrote {total} frames to {output}{found}")
