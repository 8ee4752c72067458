"""The subcommands of the coder: code and decode."""

import math
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import output_path, parameters_option, progress, reading_options
from pelbench.engine.variants import find_method

_KINDS = "as .csv, or plotted as .pdf, .png or .svg. Repeat for several files."


@click.command()
@click.argument("clip", type=Path, is_eager=True)
@click.option("--method", "-m", "methods", multiple=True, default=["block-matching"], help="Repeat to compare several.")
@parameters_option
@click.option(
    "--coder",
    type=click.Choice(["dpcm", "transform"]),
    default="dpcm",
    show_default=True,
    help="Dufaux's DPCM of single pixels, or an 8x8 DCT as in video codecs.",
)
@click.option(
    "--step",
    "-q",
    "steps",
    multiple=True,
    type=click.FloatRange(1, 255),
    help="The quantiser's. Repeat for a curve.  [default: 6, 10, 16, 26, or QP 22, 27, 32, 37; with --output, 8]",
)
@click.option("--qp", "qps", multiple=True, type=click.IntRange(4, 51), help="A step as H.264's QP; 22 is a step of 8.")
@click.option(
    "--anchor", type=click.Choice(["x264"]), help="Code with this encoder too, and compare the methods with it."
)
@click.option("--count", type=click.IntRange(2), help="Code only this many frames.")
@click.option("--output", "-o", type=output_path, help="Save the bit stream of one method at one step.")
@click.option("--per-frame", type=output_path, multiple=True, help=f"Each frame's PSNR and bits, {_KINDS}")
@click.option("--curves", "curve_files", type=output_path, multiple=True, help=f"PSNR against rate, {_KINDS}")
@reading_options
def code(
    clip: Path,
    methods: tuple[str, ...],
    parameters: dict[str, Any],
    coder: str,
    steps: tuple[float, ...],
    qps: tuple[int, ...],
    anchor: str | None,
    count: int | None,
    output: Path | None,
    per_frame: tuple[Path, ...],
    curve_files: tuple[Path, ...],
    **reading: Any,
) -> None:
    """Code a clip's luma with a method's motion, and print rate and distortion.

    The rates and the PSNR are means over the predicted frames. With several methods and steps, it also prints each
    method's Bjøntegaard delta from the first, or from the anchor.
    """
    from pelbench import read_frames
    from pelbench.coding.anchor import x264_point
    from pelbench.coding.coder import CODERS, encode
    from pelbench.coding.compensation import luma_bytes
    from pelbench.coding.curves import bjontegaard
    from pelbench.coding.transform import step_of
    from pelbench.engine.machine import keep_freed_memory

    keep_freed_memory()
    steps = (*steps, *map(step_of, qps)) or ((8,) if output else CODERS[coder].usual_steps)
    steps = tuple(int(step) if step % 1 == 0 else step for step in dict.fromkeys(steps))
    if coder == "dpcm" and any(step % 1 for step in steps):
        raise click.UsageError("the coder dpcm takes whole steps only; for others, add --coder transform")
    if output and len(methods) * len(steps) > 1:
        raise click.UsageError("--output holds one stream: give one --method and one --step")
    for path in (*per_frame, *curve_files):
        if path.suffix not in (".csv", ".pdf", ".png", ".svg"):
            raise click.UsageError(f"{path}: the suffix is not .csv, .pdf, .png or .svg")
    changes = f"[{' '.join(f'{key}={value}' for key, value in parameters.items())}]" if parameters else ""
    # A variant's name stands for its settings, so a changed one is shown with the changes.
    found = {name: find_method(name, parameters) for name in methods}
    chosen = {name if name == each[0] else name + changes: each for name, each in found.items()}
    frames = read_frames(clip, **reading)
    total, encoder = min(len(frames), count or len(frames)), f"the encoder {anchor}"
    curves: dict[str, list[Any]] = {name: [] for name in ([encoder, *chosen] if anchor else chosen)}
    costs: dict[tuple[str, float], list[tuple[int, int, float]]] = {}
    width = max(map(len, ["method", *curves]))
    click.echo(f"{'method':{width}}  step       bytes  bits/pixel  motion bits/pixel  PSNR (dB)")
    for name, curve in curves.items():
        for step in steps:
            given = progress((luma_bytes(frame)[0] for frame in islice(frames, total)), total)
            if name in chosen:
                note = partial(_note_cost, costs.setdefault((name, round(step, 1)), [])) if per_frame else None
                curve.append(encode(given, *chosen[name], step=step, coder=coder, output=output, on_frame=note))
            else:
                curve.append(x264_point(given, step))
            click.echo(f"{name:{width}}  {_row(curve[-1])}")
    first, *others = curves
    lossy = [sum(math.isfinite(point.psnr) for point in curve) for curve in curves.values()]
    for name in others if min(lossy) > 1 else ():
        delta = bjontegaard(curves[first], curves[name])
        click.echo(f"{name} against {first}: {delta.rate:+.2f}% rate, {delta.psnr:+.2f} dB")
    if per_frame or curve_files:
        from pelbench.report.figures.coding_charts import write_curves, write_frames

        for path in per_frame:
            write_frames(costs, path)
        for path in curve_files:
            write_curves(curves, path)
        click.echo(f"Wrote {', '.join(map(str, (*per_frame, *curve_files)))}")


def _row(point: Any) -> str:
    motion = "" if math.isnan(point.motion_bits_per_pixel) else f"{point.motion_bits_per_pixel:.4f}"
    psnr = f"{point.psnr:.2f}" if math.isfinite(point.psnr) else "exact"
    return f"{point.step:4.3g}  {point.bytes:10}  {point.bits_per_pixel:10.4f}  {motion:>17}  {psnr:>9}"


def _note_cost(costs: list[tuple[int, int, float]], coded: Any) -> None:
    costs.append((coded.bits, coded.motion_bits, coded.psnr))


@click.command()
@click.argument("stream", type=Path, is_eager=True)
@click.option("--output", "-o", type=output_path, required=True, help="A .y4m file for the rebuilt luma.")
def decode(stream: Path, output: Path) -> None:
    """Rebuild the frames of a stream that `code` wrote."""
    from pelbench.coding import coder
    from pelbench.core.files import replacing

    if output.suffix.lower() != ".y4m":
        raise click.UsageError(f"--output must end in .y4m, not {output}")
    with replacing(output) as draft, draft.open("wb") as file:
        for frame in coder.decode(stream):
            if not file.tell():
                file.write(f"YUV4MPEG2 W{frame.shape[1]} H{frame.shape[0]} F30:1 Cmono\n".encode())
            file.write(b"FRAME\n" + frame.tobytes())
    click.echo(f"Wrote {output}")
