"""A method that lives outside Python, as a command."""

import errno
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Literal

import imageio.v3 as iio
import numpy as np

from pelbench import InputError, method, read_flow
from pelbench.core.types import Array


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
    """An outside program, in any language, that reads two 8-bit images and writes a flow file.

    run: the command, in which {first}, {second} and {output} become file names. No shell reads it.
    colour: whether the program gets colour images instead of grey ones.
    frame_format: the images' format. "pnm" means PGM for grey and PPM for colour.
    flow_format: the format of the flow file that the program writes.

    Its time includes writing and reading the files.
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
        if not shutil.disk_usage(folder).free or (ended.returncode and os.strerror(errno.ENOSPC) in complaint):
            raise OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)} for {words[0]}, in {tempfile.gettempdir()}")
        if ended.returncode:
            last_line = "".join(complaint.strip().splitlines()[-1:])
            raise InputError(f"{words[0]} exited with code {ended.returncode}: {last_line}")
        if not Path(folder, files["output"]).exists():
            raise InputError(f"{words[0]} wrote no flow to {{output}}")
        return read_flow(Path(folder, files["output"]))
