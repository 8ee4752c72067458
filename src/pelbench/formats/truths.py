"""Which file holds the truth of which pair. It is certain, or it is refused."""

import re
from decimal import Decimal
from pathlib import Path

from pelbench.formats.deriving import families, template_of
from pelbench.formats.direction import Course, check_course, course_of
from pelbench.formats.flow import flows_among, is_disparity
from pelbench.formats.folders import Files, existing_folder, files_below, files_for
from pelbench.formats.recognising import Found, Request
from pelbench.formats.templates import Scene, Unclear, attached, scenes_of


def flows_of(root: Path, truth: Path) -> Files:
    """A file, or a folder's flows, under the names that a template for `root` would give them."""
    name = (truth.relative_to(root) if truth.is_relative_to(root) else truth).as_posix()
    if truth.is_file():
        return {name: truth}
    return flows_among(files_below(existing_folder(truth), f"{name}/".removeprefix("./")))


def truths_of(root: Path, found: Found, request: Request) -> tuple[list[dict[int, Path]], Decimal]:
    """For each scene, by the index of a pair's first frame; and the largest step that the truth leaves possible."""
    scenes, files, template, step = found
    if isinstance(request.truth, Path):
        files = flows_of(root.absolute(), request.truth)
        template = _template_for(files, scenes[0], request)
    elif request.truth:
        files, template = files_for(root, request.truth), request.truth
    series = scenes_of(files, template)
    flows = [file for each in series for file in each.files]
    if request.truth is False or not (flows or request.truth):
        return [{} for _ in scenes], step
    for folder in {path.parent for path in flows}:
        check_course(folder, Course())
        if course_of(folder):  # pelbench has numbered them
            scenes = [scene.by_position(scene.files) for scene in scenes]
    starts = [sorted({*range(len(scene.files) - 1)} - scene.gaps(step)) for scene in scenes]
    pairs = sum(map(len, starts))
    if flows and len(scenes[0].files) > 2 and is_disparity(flows[0]):
        raise Unclear("a disparity is no motion in time, but lies between a left and a right view")
    if pairs == len(flows) and (request.match == "order" or flows == [request.truth]):
        return [{index: flows.pop(0) for index in own} for own in starts], step
    truths = attached(scenes, template, files)
    used = [truth[index] for truth, own in zip(truths, starts, strict=True) for index in own if index in truth]
    is_shared = len({*used}) < len(used) and not (request.first or found.truth)
    is_shifted = len({*used}) < len(flows) and len(used) < pairs and request.match == "auto"
    if not used or is_shared or is_shifted or request.match == "order":
        raise Unclear(f"cannot match {len(flows)} flows to {pairs} pairs")
    return truths, min(step, *(each.step for each in series))


def _template_for(files: Files, scene: Scene, request: Request) -> str:
    family, *others = families(files) or [[]]
    if others or not family:
        raise Unclear(f"{request.truth} holds no single series of flows")
    template = template_of(family, is_series="frame" in scene.wildcards[0], is_truth=True)
    if "scene" not in scene.wildcards[0]:  # they name both frames, as in 000003_000004
        template = re.sub(r"\{scene\}([-_]|_?to_?)\{frame\}", r"{frame}\1*", template)
    is_foreign = re.search(r"[0-9]{3}[-_]\{frame\}", template)  # KITTI's flow of another scene, perhaps
    if is_foreign and is_foreign[0][:4] not in scene.files[0].name:
        raise Unclear(f"cannot match {min(files)} to {scene.files[0].name}")
    return template
