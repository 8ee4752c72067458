"""Writing a dataset, or a method's flows on it, as ordinary files."""

import csv
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.errors import InputError
from pelbench.estimation import current_pair, current_submission, estimate
from pelbench.files import write_whole
from pelbench.formats.flow import write_flow
from pelbench.imaging.colour import to_255
from pelbench.types import Array, Pair, Sequence

INDEX = "pairs.csv"


def export_data(sequences: Iterable[Sequence], folder: Path, advance: Callable[[], object] = lambda: None) -> int:
    """SEQUENCE/000000_img1.png, _img2.png and _flow.flo, with masks and the middle frame. Gives the number of pairs."""
    rows = []
    for sequence in sequences:
        for index, pair in enumerate(sequence.pairs()):
            stem = f"{_folder_name(sequence.name)}/{index:06}"
            for ending, picture in _pictures(pair).items():
                write_whole(folder / f"{stem}_{ending}.png", _png(picture))
            if pair.truth is not None:
                write_flow(folder / f"{stem}_flow.flo", pair.truth)
            truth = "" if pair.truth is None else f"{stem}_flow.flo"
            rows.append([f"{stem}_img1.png", f"{stem}_img2.png", truth, flow_path(sequence, index), sequence.note])
            advance()
    csv.writer(text := io.StringIO()).writerows([["first", "second", "truth", "flow", "note"], *rows])
    write_whole(folder / INDEX, text.getvalue())
    return len(rows)


def export_flows(
    method: str,
    parameters: dict[str, Any],
    dataset: str,
    sequences: Iterable[Sequence],
    folder: Path,
    advance: Callable[[], object] = lambda: None,
) -> list[Path]:
    """Run the method on every pair, and write each flow where `flow_path` says."""
    written = []
    for sequence in sequences:
        result = None
        for index, pair in enumerate(sequence.pairs()):
            current_pair.set((dataset, sequence.name, index))
            current_submission.set(sequence.submission[index] if sequence.submission else "")
            neighbours: dict[str, Any] = {"before": pair.before, "after": pair.after, "previous": result}
            result = estimate(pair.first, pair.second, method, **neighbours, **parameters)
            written.append(path := folder / flow_path(sequence, index))
            # KITTI's format ends at 512 pixels, where its devkit clips too.
            write_flow(path, result.flow.clip(-512, 511.98) if path.suffix == ".png" else result.flow)
            advance()
    return written


def flow_path(sequence: Sequence, index: int) -> str:
    """In the benchmark's own layout if it has one, and otherwise in pelbench's."""
    if sequence.submission:
        return sequence.submission[index]
    return f"{_folder_name(sequence.name)}/{index:06}.flo"


def _folder_name(name: str) -> str:
    if Path(name).is_absolute() or ".." in Path(name).parts or not name.strip("./"):
        raise InputError(f"the sequence {name!r} cannot name a folder")
    return name


def _pictures(pair: Pair) -> dict[str, Array]:
    frames = {"img1": pair.first, "img2": pair.second} | ({} if pair.middle is None else {"middle_truth": pair.middle})
    if any(frame.dtype.kind == "f" for frame in frames.values()):
        deep = (np.rint(frame.clip(0, 255) * 257).astype(np.uint16) for frame in to_255(frames.values()))
        frames = dict(zip(frames, deep, strict=True))
    names = {name: "".join(c if c.isalnum() or c in "+-" else "-" for c in name) for name in pair.regions}
    return frames | {f"{names[name]}_mask": np.uint8(255) * (mask != 0) for name, mask in pair.regions.items()}


def _png(picture: Array) -> bytes:
    from imagecodecs import png_encode  # imageio cannot write 16-bit colour

    return bytes(png_encode(np.ascontiguousarray(picture), level=3))
