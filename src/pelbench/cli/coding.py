"""The subcommands of the coder: code and decode."""

import math
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import click

from pelbench.cli.options import parameters_option, progress, reading_options, refuse_overwriting
from pelbench.variants import find_method

_KINDS = "as .csv, or plotted as .pdf, .png or .svg. Repeat for several files."


@click.command()
@click.argument("clip", type=Path)
@click.option("--method", "-m", "methods", multiple=True, default=["block-matching"], help="Repeat to compare several.")
@parameters_option
@click.option(
    "--step",
    "-q",
    "steps",
    multiple=True,
    type=click.IntRange(1, 255),
    help="The quantiser's; 1 is lossless.  [default: 6, 10, 16, 26; with --output, 8]",
)
@click.option("--count", type=click.IntRange(2), help="Code only this many frames.")
@click.option("--output", "-o", type=Path, help="Save the bit stream of one method at one step.")
@click.option("--per-frame", type=Path, multiple=True, help=f"Each frame's PSNR and bits, {_KINDS}")
@click.option("--curves", "curve_files", type=Path, multiple=True, help=f"PSNR against rate, {_KINDS}")
@reading_options
def code(
    clip: Path,
    methods: tuple[str, ...],
    parameters: dict[str, Any],
    steps: tuple[int, ...],
    count: int | None,
    output: Path | None,
    per_frame: tuple[Path, ...],
    curve_files: tuple[Path, ...],
    **reading: Any,
) -> None:
    """Code a clip's luma with a method's motion, and print rate and distortion.

    The rates and the PSNR are means over the predicted frames. With several methods and steps, it also prints each
    method's Bjøntegaard delta from the first.
    """
    from pelbench import read_frames
    from pelbench.coding.coder import encode
    from pelbench.coding.curves import bjontegaard
    from pelbench.engine.machine import keep_freed_memory

    keep_freed_memory()
    steps = tuple(dict.fromkeys(steps)) or ((8,) if output else (6, 10, 16, 26))
    if output and len(methods) * len(steps) > 1:
        raise click.UsageError("--output holds one stream: give one --method and one --step")
    for path in (*per_frame, *curve_files):
        if path.suffix not in (".csv", ".pdf", ".png", ".svg"):
            raise click.UsageError(f"{path}: the suffix is not .csv, .pdf, .png or .svg")
        refuse_overwriting(path, clip)
    refuse_overwriting(output, clip)
    changes = f"[{' '.join(f'{key}={value}' for key, value in parameters.items())}]" if parameters else ""
    # A variant's name stands for its settings, so a changed one is shown with the changes.
    found = {name: find_method(name, parameters) for name in methods}
    chosen = {name if name == each[0] else name + changes: each for name, each in found.items()}
    frames = read_frames(clip, **reading)
    total, width = min(len(frames), count or len(frames)), max(map(len, ["method", *chosen]))
    click.echo(f"{'method':{width}}  step       bytes  bits/pixel  motion bits/pixel  PSNR (dB)")
    curves: dict[str, list[Any]] = {name: [] for name in chosen}
    costs: dict[tuple[str, int], list[tuple[int, int, float]]] = {}
    for name, curve in curves.items():
        for step in steps:
            note = partial(_note_cost, costs.setdefault((name, step), [])) if per_frame else None
            given = progress(islice(frames, total), total)
            curve.append(point := encode(given, *chosen[name], step=step, output=output, on_frame=note))
            rates = f"{point.bits_per_pixel:10.4f}  {point.motion_bits_per_pixel:17.4f}"
            click.echo(
                f"{name:{width}}  {step:4}  {point.bytes:10}  {rates}  {point.psnr:9.2f}".replace(
                    "      inf", "    exact"
                )
            )
    anchor, *others = curves
    lossy = [sum(math.isfinite(point.psnr) for point in curve) for curve in curves.values()]
    for name in others if min(lossy) > 1 else ():
        delta = bjontegaard(curves[anchor], curves[name])
        click.echo(f"{name} against {anchor}: {delta.rate:+.2f}% rate, {delta.psnr:+.2f} dB")
    if per_frame or curve_files:
        from pelbench.report.coding_charts import write_curves, write_frames

        for path in per_frame:
            write_frames(costs, path)
        for path in curve_files:
            write_curves(curves, path)
        click.echo(f"Wrote {', '.join(map(str, (*per_frame, *curve_files)))}")


def _note_cost(costs: list[tuple[int, int, float]], coded: Any) -> None:
    costs.append((coded.bits, coded.motion_bits, coded.psnr))


@click.command()
@click.argument("stream", type=Path)
@click.option("--output", "-o", type=Path, required=True, help="A .y4m file for the rebuilt luma.")
def decode(stream: Path, output: Path) -> None:
    """Rebuild the frames of a stream that `code` wrote."""
    from pelbench.coding import coder
    from pelbench.files import replacing

    if output.suffix.lower() != ".y4m":
        raise click.UsageError(f"--output must end in .y4m, not {output}")
    refuse_overwriting(output, stream)
    with replacing(output) as draft, draft.open("wb") as file:
        for frame in coder.decode(stream):
            if not file.tell():
                file.write(f"YUV4MPEG2 W{frame.shape[1]} H{frame.shape[0]} F30:1 Cmono\n".encode())
            file.write(b"FRAME\n" + frame.tobytes())
    click.echo(f"Wrote {output}")
