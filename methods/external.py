"""Methods that live outside Python: a command, or a folder of flows made elsewhere."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Literal

import imageio.v3 as iio
import numpy as np

from pelbench import InputError, Skipped, method, read_flow
from pelbench.estimation import current_pair, current_submission
from pelbench.formats.flow import FLOW_FORMATS, Encoding
from pelbench.types import Array


def _words(run: str | list[str]) -> list[str]:
    try:
        return shlex.split(run) if isinstance(run, str) else run
    except ValueError as error:
        raise InputError(f"command: run={run!r}: {error}") from None


def _check_command(parameters: dict[str, Any]) -> None:
    for place in ("{first}", "{second}", "{output}"):
        if not any(place in word for word in _words(parameters["run"])):
            raise InputError(f"command: run must hold {{first}}, {{second}} and {{output}}, but has no {place}")


@method(label="Outside program", check=_check_command)
def command(
    first: Array,
    second: Array,
    *,
    run: str | list[str],
    colour: bool = False,
    frame_format: Literal["png", "pnm"] = "png",
    flow_format: Literal["flo", "png", "pfm", "flo5", "npy"] = "flo",
) -> Array:
    """A program that reads two 8-bit images and writes a flow file.

    In `run`, {first}, {second} and {output} become file names. No shell reads it. Its time includes the files.
    """
    with tempfile.TemporaryDirectory() as folder:
        suffix = "png" if frame_format == "png" else "ppm" if colour else "pgm"
        files = {"first": f"first.{suffix}", "second": f"second.{suffix}", "output": f"flow.{flow_format}"}
        for name, frame in (("first", first), ("second", second)):
            samples = np.rint(frame).clip(0, 255).astype(np.uint8)
            iio.imwrite(Path(folder, files[name]), samples, plugin="pillow", compress_level=0)
        words = [os.path.expanduser(word) for word in _words(run)]
        for name, file in files.items():
            words = [word.replace(f"{{{name}}}", str(Path(folder, file))) for word in words]
        try:
            ended = subprocess.run(words, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE)
        except OSError as error:
            raise InputError(f"cannot run {words[0]}: {error.strerror}") from None
        sys.stderr.write(complaint := ended.stderr.decode(errors="replace"))
        if ended.returncode:
            last_line = "".join(complaint.strip().splitlines()[-1:])
            raise InputError(f"{words[0]} exited with code {ended.returncode}: {last_line}")
        if not Path(folder, files["output"]).exists():
            raise InputError(f"{words[0]} wrote no flow to {{output}}")
        return read_flow(Path(folder, files["output"]))


def _check_folder(parameters: dict[str, Any]) -> None:
    if not Path(parameters["folder"]).expanduser().is_dir():
        raise InputError(f"precomputed: there is no folder {parameters['folder']}")


@method(label="Precomputed flows", check=_check_folder, looks_up=True)
def precomputed(first: Array, second: Array, *, folder: str, encoding: Encoding = "kitti") -> Array:
    """Flows made elsewhere, which have no time.

    They are `folder/DATASET/SEQUENCE.flo`, or `folder/DATASET/SEQUENCE/0.flo`, `1.flo`, ... for several pairs, in any
    flow format; or in the layout of the dataset's own submissions. A dataset that has none is skipped.
    """
    if (where := current_pair.get()) is None:
        raise InputError("precomputed looks flows up by dataset and sequence, so it works only in a benchmark run")
    dataset, sequence, index = where
    root = Path(folder).expanduser()
    own, submission = root / dataset, current_submission.get().rpartition(".")[0]
    stems = [*([own / sequence] if index == 0 else []), own / sequence / str(index), own / sequence / f"{index:06}"]
    stems += [(own if own.is_dir() else root) / submission] if submission else []
    found = [path for stem in dict.fromkeys(stems) for end in FLOW_FORMATS if (path := Path(f"{stem}{end}")).is_file()]
    if not (found or own.is_dir() or index):
        raise Skipped(f"{folder} has no flows for {dataset}")
    if len(found) != 1:
        raise InputError(f"expected one flow file such as {stems[-1 if submission else 0]}.flo, but found {len(found)}")
    if (flow := read_flow(found[0], encoding=encoding)).shape[:2] != first.shape:
        raise InputError(f"{found[0]} has the shape {flow.shape}, but the frames {first.shape}")
    return flow
