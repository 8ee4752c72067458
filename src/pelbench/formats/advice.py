"""What to tell the owner of a folder that is refused."""

import json
import os
from collections.abc import Callable
from itertools import product, starmap
from pathlib import Path

from pelbench.errors import some
from pelbench.formats.deriving import families, frame_templates, halves_of, template_of
from pelbench.formats.flow import flows_among
from pelbench.formats.folders import files_below
from pelbench.formats.recognising import Request
from pelbench.formats.truths import flows_of


def advice(path: Path, request: Request, works: Callable[[Request], bool]) -> str:
    """What the folder holds, and lines for the config, each of which has been tried on it."""
    files = files_below(path)
    pictures = request.pictures(files)
    flows = flows_of(path.absolute(), request.truth) if isinstance(request.truth, Path) else flows_among(files)
    found = [f"{len(each)} like {template_of(each)}" for each in families(pictures) + families(flows)]
    largest = families(pictures)[:2] + families(pictures, by_words=True)[:2]
    frames = [each for family in largest for each in frame_templates(family)]
    truths = [each for family in families(flows)[:2] for each in (family, *halves_of(family))]
    attempts = [request._replace(match="order"), request._replace(match="number")]
    for (first, second), family in product(frames, truths):
        attempts.append(Request(first, second, template_of(family, is_series=not second, is_truth=True)))
    attempts += [*starmap(Request, frames), request._replace(scenes="one")]
    working: list[Request] = []
    for attempt in dict.fromkeys(attempts):
        # Once frames have been found that the truth fits, only their other truths are of interest.
        is_settled = any(
            each.first and each.truth and (each[:2] != attempt[:2] or not attempt.truth) for each in working
        )
        if len(working) < 5 and not is_settled and works(attempt):
            working.append(attempt)
    remedy = "Name its files with the templates `first`, `second` and `truth`, or choose some with `pattern`."
    return f"Found {some(found, 6) or 'no images'}. {remedy}" + "".join(_line(path, each) for each in working)


def _line(path: Path, request: Request) -> str:
    text = "\nIf this is right, write in config.yaml's datasets:  mine: {dataset: frames"
    for key, value in {"path": path, **request._asdict(), "is_raw": None}.items():
        if value not in (None, "auto"):
            text += f", {key}: {json.dumps(value, default=os.path.relpath, ensure_ascii=False)}"
    return text + "}"
