"""A method that lives outside Python, as a command."""

import errno
import os
import re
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
from pelbench.core.sequences import current_pair
from pelbench.core.types import Array
from pelbench.plugins.parameters import SETTINGS


def _words(run: str | list[str]) -> list[str]:
    try:
        return shlex.split(run) if isinstance(run, str) else run
    except ValueError as error:
        raise InputError(f"command: run={run!r}: {error}") from None


def _filled(word: str, texts: dict[str, str]) -> str:
    return re.sub(r"\{([^{}]+)\}", lambda place: texts.get(place[1], place[0]), word)


def _check_command(parameters: dict[str, Any]) -> None:
    for place in ("{first}", "{second}", "{output}"):
        if not any(place in word for word in _words(parameters["run"])):
            raise InputError(f"command: run must hold {{first}}, {{second}} and {{output}}, but has no {place}")
    for name in parameters.keys() - {"run", "colour", "frame_format", "flow_format", "device", *SETTINGS}:
        if not any(f"{{{name}}}" in word for word in _words(parameters["run"])):
            raise InputError(f"command: unknown parameter {name!r}; run has no {{{name}}} for it to fill")


@method(label="Outside program", check=_check_command)
def command(
    first: Array,
    second: Array,
    *,
    run: str | list[str],
    colour: bool = False,
    frame_format: Literal["png", "pnm"] = "png",
    flow_format: Literal["flo", "png", "pfm", "flo5", "npy"] = "flo",
    device: str = "",
    **placeholders: Any,
) -> Array:
    """An outside program, in any language, that reads two 8-bit images and writes a flow file.

    run: the command, in which {first}, {second} and {output} become file names. No shell reads it.
    colour: whether the program gets colour images instead of grey ones.
    frame_format: the images' format. "pnm" means PGM for grey and PPM for colour.
    flow_format: the format of the flow file that the program writes.
    device: the name of the GPU that does its work, if one does. Its time is then the clock's, not the processor's.

    Any other parameter fills the {placeholder} of its name, as text. Its time includes writing and reading the files.
    """
    running = current_pair.get()
    if running:
        running[0].device = device
    with tempfile.TemporaryDirectory() as folder:
        suffix = "png" if frame_format == "png" else "ppm" if colour else "pgm"
        files = {"first": f"first.{suffix}", "second": f"second.{suffix}", "output": f"flow.{flow_format}"}
        for name, frame in (("first", first), ("second", second)):
            samples = np.rint(frame).clip(0, 255).astype(np.uint8)
            iio.imwrite(Path(folder, files[name]), samples, plugin="pillow", compress_level=0)
        texts = {name: str(value) for name, value in placeholders.items()}
        texts |= {name: str(Path(folder, file)) for name, file in files.items()}
        words = [_filled(os.path.expanduser(word), texts) for word in _words(run)]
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
