"""Writing a dataset, or a method's flows on it, as ordinary files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pelbench.core.arrays import as_flow, known
from pelbench.core.files import check_replaceable, write_whole
from pelbench.core.sequences import Source, estimates
from pelbench.core.types import Array, Pair, Sequence
from pelbench.errors import InputError, warn
from pelbench.formats.direction import note_course
from pelbench.formats.filing import course, flow_path, folder_name
from pelbench.formats.flow import write_flow
from pelbench.imaging.colour import to_255
from pelbench.imaging.nearest import nearest

INDEX = "pairs.csv"


def export_data(sequences: Iterable[Sequence], folder: Path, advance: Callable[[], object] = lambda: None) -> int:
    """SEQUENCE/000000_img1.png, _img2.png and _flow.flo, with masks and the middle frame. Gives the number of pairs."""
    from imagecodecs import png_encode  # imageio cannot write 16-bit colour

    rows = []
    for sequence in sequences:
        for index, pair in enumerate(sequence.pairs()):
            stem = f"{folder_name(sequence.name)}/{index:06}"
            for ending, picture in _pictures(pair).items():
                write_whole(folder / f"{stem}_{ending}.png", bytes(png_encode(np.ascontiguousarray(picture), level=3)))
            truth = ""
            if pair.truth is not None:
                truth = f"{stem}_flow.flo"
                write_flow(folder / truth, pair.truth)
            flow = flow_path(sequence, index, is_noted=False)
            rows.append([f"{stem}_img1.png", f"{stem}_img2.png", truth, flow, sequence.note, sequence.direction])
            advance()
    text = io.StringIO()
    csv.writer(text).writerows([["first", "second", "truth", "flow", "note", "direction"], *rows])
    write_whole(folder / INDEX, text.getvalue())
    return len(rows)


def export_flows(
    method: str,
    parameters: dict[str, Any],
    dataset: str,
    sequences: list[Sequence],
    folder: Path,
    advance: Callable[[], object] = lambda: None,
) -> list[Path]:
    """Run the method on every pair, and write each flow where `flow_path` says."""
    paths = {each.name: [folder / flow_path(each, index) for index in range(each.length)] for each in sequences}
    written = list(chain(*paths.values()))
    _check_places(written, sequences)
    for way in set(map(course, sequences)):
        note_course(
            {path for each in sequences if course(each) == way and each.positions for path in paths[each.name]}, way
        )
    changed = Counter[str]()
    for sequence in sequences:
        found = estimates(method, parameters, sequence.pairs(), Source(dataset, sequence))
        for index, (_, result) in enumerate(found):
            path = folder / flow_path(sequence, index)
            write_flow(path, _acceptable(as_flow(result), path, changed) if sequence.submission else result)
            advance()
    for what, count in (+changed).items():
        warn(f"{method}: {count:,} {what}")
    return written


def _check_places(paths: list[Path], sequences: list[Sequence]) -> None:
    """Among a dataset's own files, a flow would replace its truth, or later be read as that."""
    taken = {Path(file).resolve().parent for each in sequences for file in (*each.files, *each.truth_files)}
    for path in paths:
        if path.resolve().parent in taken:
            raise InputError(f"{path.parent} holds the dataset's own files; choose another folder for the flows")
        check_replaceable(path)


def _acceptable(flow: Array, path: Path, changed: Counter[str]) -> Array:
    """The flow as a benchmark's server takes it. `changed` counts the vectors that this concerns."""
    is_known = known(flow)
    unknown, too_long = int((~is_known).sum()), int((np.abs(flow) > 512).any(axis=2).sum())
    if path.suffix == ".png":
        changed["unknown vectors are marked as invalid, and KITTI's server will fill them"] += unknown
        changed["vectors are clipped to KITTI's limit of 512 pixels"] += too_long
        return flow.clip(-512, 511.98)
    changed["unknown vectors are filled with the nearest known one, since a submission needs all"] += unknown
    return flow if is_known.all() else np.nan_to_num(flow[nearest(is_known)])


def _pictures(pair: Pair) -> dict[str, Array]:
    frames = {"img1": pair.first, "img2": pair.second} | ({} if pair.middle is None else {"middle_truth": pair.middle})
    if any(frame.dtype.kind == "f" for frame in frames.values()):
        deep = (np.rint(frame.clip(0, 255) * 257).astype(np.uint16) for frame in to_255(frames.values()))
        frames = dict(zip(frames, deep, strict=True))
    for name, mask in pair.regions.items():
        frames[re.sub(r"[^\w+-]|_", "-", name) + "_mask"] = np.uint8(255) * (mask != 0)
    return frames
