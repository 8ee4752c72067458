"""A folder of flows that were made elsewhere."""

import csv
import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from pelbench import InputError, Skipped, method, read_flow
from pelbench.core.sequences import current_pair
from pelbench.core.types import Array
from pelbench.formats.direction import NOTE, course_of
from pelbench.formats.filing import course, filed_flow, flow_path
from pelbench.formats.flow import Encoding
from pelbench.imaging.between import as_field
from pelbench.imaging.warp import warp

_SECONDS: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(gt=0, allow_inf_nan=False)])


def _check_files(parameters: dict[str, Any]) -> None:
    if not Path(parameters["folder"]).expanduser().is_dir():
        raise InputError(f"precomputed: there is no folder {parameters['folder']}")
    if parameters["times"]:
        _read_times(parameters["times"])


def _read_times(path: str) -> dict[tuple[str, str], float]:
    """Seconds for a pair, by dataset and sequence."""
    try:
        with Path(path).expanduser().open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, skipinitialspace=True)
            rows, columns = list(reader), reader.fieldnames or ()
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"precomputed: cannot read {path} as CSV in UTF-8: {error}") from None
    if not {"dataset", "sequence", "seconds"} <= set(columns):
        raise InputError(f"{path} must begin with the line dataset,sequence,seconds, not {','.join(columns)!r:.60}")
    times: dict[tuple[str, str], float] = {}
    for row in (each for each in rows if any(each.values())):
        place = row["dataset"], row["sequence"]
        if place in times:
            raise InputError(f"{path} has two times for {place[0]}/{place[1]}")
        if None in row:
            raise InputError(f"{path} has more values than columns for {place[0]}/{place[1]}; write 0.5, not 0,5")
        try:
            times[place] = _SECONDS.validate_python(row["seconds"])
        except ValidationError:
            raise InputError(f"{path}: {row['seconds']!r} for {place[0]}/{place[1]} is no time in seconds") from None
    return times


@method(label="Precomputed flows", check=_check_files, looks_up=True)
def precomputed(
    first: Array,
    second: Array,
    *,
    folder: str,
    encoding: Encoding | None = None,
    times: str | None = None,
    machine: Annotated[str, Field(min_length=1)] = "another machine",
) -> Array:
    """Flows that were computed elsewhere, and are read from files.

    folder: where the flow files are.
    encoding: how a flow in a 16-bit PNG file is stored: as KITTI, DSEC or Virtual KITTI does it. By default it is
        KITTI's way, and a flow that fits the frames only as DSEC's is refused.
    times: a CSV file with the columns dataset, sequence and seconds, for one pair. Without it, the flows have no time.
    machine: what those times were taken on, for the tables' notes.

    The files are `folder/DATASET/SEQUENCE.flo`, or for several pairs `folder/DATASET/SEQUENCE/0.flo` and so on, each
    numbered like its earlier frame. Any flow format works, and so does the layout of the dataset's own submissions. A
    dataset that has none is skipped.
    """
    if (where := current_pair.get()) is None:
        raise InputError("precomputed looks flows up by dataset and sequence, so it needs a dataset, as in a run")
    source, index = where
    root = Path(folder).expanduser()
    path = filed_flow(root, source.dataset, source.sequence, index)
    if path is None:
        if not (index or (root / source.dataset).is_dir()):
            raise Skipped(f"{folder} has no flows for {source.dataset}")
        lone = source.sequence.length == 1 and not (source.sequence.submission or source.sequence.positions)
        example = f"{source.sequence.name}.flo" if lone else flow_path(source.sequence, index, is_noted=False)
        raise InputError(f"there is no flow such as {root / source.dataset / example}")
    if (flow := read_flow(path, encoding=encoding or "kitti")).shape[:2] != first.shape:
        raise InputError(f"{path} has the shape {flow.shape}, but the frames {first.shape}")
    if times and source.seconds is None:
        source.seconds, source.device = _read_times(times).get((source.dataset, source.sequence.name)), machine
        if source.seconds is None:
            raise InputError(f"{times} has no time for {source.dataset}/{source.sequence.name}")
    if not encoding and path.suffix.lower() == ".png" and _fits_better(0.5, first, second, flow):
        raise InputError(f"{path} fits the frames only at half its length; set `encoding` to dsec, or else to kitti")
    if course_of(path.parent) is None and _fits_better(-1, first, second, flow):
        raise InputError(
            f"{path} fits the frames only when reversed, but the pairs run {course(source.sequence)}. Set the dataset's"
            f" `direction`; or if the flows do run that way, say so in {path.parent / NOTE}:"
            f" {json.dumps(course(source.sequence)._asdict())}"
        )
    return flow


def _fits_better(factor: float, first: Array, second: Array, flow: Array) -> bool:
    """Whether this multiple of the flow predicts `first` better than no motion does, and far better than the flow."""
    field = as_field(flow)
    given, other, still = (np.abs(first - warp(second, *(each * field))).mean() for each in (1, factor, 0))
    return bool(other < 0.75 * given and other < 0.95 * still)
