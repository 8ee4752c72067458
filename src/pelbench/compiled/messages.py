"""numba's errors, cut down to the user's own line."""

import linecache
import os
import re

from pelbench.core.locations import PACKAGE, home
from pelbench.errors import InputError


class CompileError(InputError):
    """numba cannot compile a plugin's code."""


def shortened(error: Exception) -> CompileError:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    ours = (str(PACKAGE), str(home() / "methods/block"))
    places = [(path, int(line)) for path, line in re.findall(r'File "(.+?)", line ([1-9]\d*)', text)]
    if (place := getattr(error, "loc", None)) and place.line and os.path.isfile(place.filename):
        places.append((place.filename, place.line))
    own = [
        (path, line) for path, line in places if "/numba/" not in path and not os.path.abspath(path).startswith(ours)
    ]
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in ")]
    cause = lines[:1] + [line for line in lines[1:2] if line.startswith(">>>")]
    where = [f"{path}, line {line}:\n    {linecache.getline(path, line).strip()}" for path, line in own[:1]]
    return CompileError("\n".join(["numba cannot compile " + (where[0] if where else "this code:"), *cause]))
