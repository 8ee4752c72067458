"""The step that makes the report's small pictures of frames, flows and errors. Each is made once."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from pelbench.digests import digest, digest_of_bytes
from pelbench.files import replacing, write_whole
from pelbench.imaging.colour import to_255
from pelbench.imaging.drawing import colour_errors, error_scale
from pelbench.imaging.flow_colour import SCALE_IN_WIDTHS, colour_flow, lengths, wheel
from pelbench.report.fields import shared_scale
from pelbench.report.results import Results
from pelbench.report.step import Output
from pelbench.store import watching
from pelbench.store.archive import preview_step
from pelbench.types import Array, Pair

_INDEX = "index.json"
_MOST_SEQUENCES = 50  # of one dataset


def _save(image: Array, path: Path) -> None:
    with replacing(path) as partial:
        Image.fromarray(image).save(partial, quality=85)


class _Folder:
    """A sequence's pictures, with an index that has their scales and shows which files are whole."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.scales: dict[str, float] = {}
        self._keys: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self.scales, self._keys = json.loads((path / _INDEX).read_bytes())

    def _key(self, name: str) -> str:
        with suppress(OSError):
            return digest_of_bytes((self.path / f"{name}.jpg").read_bytes())
        return ""

    def has(self, names: list[str]) -> bool:
        return all(self._key(name) == self._keys.get(name) for name in names)

    def add(self, name: str, image: Array) -> None:
        _save(image, self.path / f"{name}.jpg")
        self._keys[name] = self._key(name)

    def begin(self, pair: Pair, small: tuple[slice, ...]) -> None:
        """The frames and the truth."""
        self.scales = {"flow": pair.first.shape[1] * SCALE_IN_WIDTHS}
        for name, frame in zip(("first", "second"), to_255([pair.first, pair.second]), strict=True):
            self.add(name, np.asarray(Image.fromarray(frame.clip(0, 255).astype(np.uint8)).reduce(small[0].step)))
        if pair.truth is not None:
            self.scales |= {"flow": shared_scale(pair, []), "error": error_scale(pair.truth)}
            self.add("truth", colour_flow(pair.truth[small], self.scales["flow"]))

    def close(self) -> None:
        write_whole(self.path / _INDEX, json.dumps([self.scales, self._keys]))

    def of_sequence(self) -> list[str]:
        return ["first", "second", "truth"] if "error" in self.scales else ["first", "second"]

    def of_method(self, key: str) -> list[str]:
        return [key, f"{key}-error"] if "error" in self.scales else [key]


def _sequence(results: Results, dataset: str, sequence: str, output: Output, code: str) -> dict[str, Any]:
    """Make what is missing, and describe what there is. Pictures show the first pair."""
    zero = results.picks[dataset, sequence, "zero"]
    folder = _Folder(output.folder / "pictures" / digest(zero.cell.split("/")[1], zero.truth, code)[:12])
    keys = {
        name: results.flows_key(dataset, sequence, name)[:12]
        for name in results.methods
        if results.has_picture(dataset, sequence, name)
    }
    pending = [name for name, key in keys.items() if not folder.has(folder.of_method(key))]
    is_begun = folder.has(folder.of_sequence())
    if pending or not is_begun:
        pair = next(results.pairs(dataset, sequence))
        small = (slice(None, None, preview_step(pair.first.shape[1])),) * 2
        if not is_begun:
            folder.begin(pair, small)
        scales = folder.scales
        for name in pending:
            if (flow := results.first_flow(dataset, sequence, name)) is None:
                del keys[name]
                continue
            flow = flow[small].copy()
            if pair.truth is not None:
                folder.add(f"{keys[name]}-error", colour_errors(lengths(flow - pair.truth[small]), scales["error"]))
            folder.add(keys[name], colour_flow(flow, scales["flow"]))
        folder.close()
    names = [*folder.of_sequence(), *(name for key in keys.values() for name in folder.of_method(key))]
    output.kept += [folder.path / _INDEX, *(folder.path / f"{name}.jpg" for name in names)]
    return {"folder": folder.path.name, "scales": folder.scales, "methods": keys}


def write(results: Results, output: Output) -> None:
    code = digest(watching.current and watching.current.uses)  # so far, only what draws the pictures
    _save(wheel(), path := output.folder / "pictures/wheel.png")
    output.kept.append(path)
    readable = results.runs[results.runs.status == "ok"][["dataset", "sequence"]].drop_duplicates()
    for dataset, sequence in readable.groupby("dataset").head(_MOST_SEQUENCES).itertuples(index=False):
        output.receipt.pictures.setdefault(dataset, {})[sequence] = _sequence(results, dataset, sequence, output, code)
