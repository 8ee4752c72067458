"""A cell's flows, stored losslessly as a NumPy .npz that is written and read one pair at a time."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pelbench.core.files import replacing
from pelbench.core.sizes import preview_step
from pelbench.engine.store.records import Record
from pelbench.packs.model import FORMAT, newer_format

if TYPE_CHECKING:  # planning checks archives, and does without numpy
    from pelbench.core.types import Array, Result

_ARRAYS = ("flow", "blocks", "parameters", "inliers", "segments", "confidence")
_PREVIEW_STEPS = 32  # to one pixel of motion


def write_results(path: Path, results: Iterable["Result"], record: Record) -> None:
    import numpy as np

    with replacing(path) as partial, zipfile.ZipFile(partial, "w", compresslevel=1) as archive:
        pairs = 0
        for result in results:
            for name in _ARRAYS:
                if (array := getattr(result, name)) is not None:
                    archive.compression = zipfile.ZIP_DEFLATED if _compresses(array) else zipfile.ZIP_STORED
                    with archive.open(f"{pairs}/{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            archive.writestr(f"{pairs}/counters.json", json.dumps(result.counters))
            pairs += 1
        run = record.model_dump(include={"format", "flows", "provenance"}) | {"pairs": pairs}
        archive.writestr("run.json", json.dumps(run))


def _compresses(array: "Array") -> bool:
    """Block fields shrink a hundredfold; dense ones hardly at all, and slowly."""
    sample = array.reshape(-1)[array.size // 2 :][:2048].tobytes()
    return len(zlib.compress(sample, 1)) < len(sample) / 2


def read_results(path: Path) -> Iterator["Result"]:
    import numpy as np

    from pelbench.core.types import Result

    with np.load(path) as archive:
        if (run := json.loads(archive["run.json"]))["format"] > FORMAT:
            raise newer_format(path, run["format"])
        for index in range(run["pairs"]):
            arrays = {name: archive.get(f"{index}/{name}") for name in _ARRAYS}
            yield Result(counters=json.loads(archive[f"{index}/counters.json"]), **arrays)


def key_of_flows(path: str) -> str | None:
    """What a record calls these flows, or None if the file is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return None if archive.testzip() else json.loads(archive.read("run.json"))["flows"]
    except Exception:  # damage surfaces as almost any error
        return None


def write_preview(path: Path, flow: "Array", key: str) -> None:
    """A coarse copy of the first flow, for the report's pictures of a cell whose flows are not stored."""
    import numpy as np

    step = preview_step(flow.shape[1])
    levels = np.rint(flow[::step, ::step] * _PREVIEW_STEPS).clip(-32767, 32767)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, flow=np.nan_to_num(levels, nan=-32768).astype(np.int16).T, shape=flow.shape, key=key)


def read_preview(path: Path, key: str) -> "Array | None":
    """At the flow's own size; None if there is none of these flows."""
    import numpy as np

    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error), np.load(path) as stored:
        if stored["key"] == key:
            (height, width, _), levels = stored["shape"], stored["flow"].T
            flow, step = np.where(levels == -32768, np.nan, levels / _PREVIEW_STEPS), preview_step(width)
            return flow.repeat(step, 0).repeat(step, 1)[:height, :width].astype(np.float32)
    return None
