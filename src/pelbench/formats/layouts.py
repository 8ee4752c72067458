"""The layouts that need only a path. A new layout is a new row."""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from pelbench.errors import some, warn
from pelbench.formats.folders import Files
from pelbench.formats.templates import Scene, attached, matched, scenes_of


class Layout(NamedTuple):
    """Templates for names that begin above the user's folder, so that {top} is never empty.

    others: a regular expression that is found in the name of any file that is neither a frame nor the truth.
    needs_truth: its frames alone look like another layout's.
    """

    first: str
    second: str | None = None
    truth: str = ""
    others: str = "^$"
    needs_truth: bool = False


STEP = Decimal(1)  # of the frames' numbers, in every row
SINTEL = Layout(
    "{top}/{pass,clean|final}/{scene}/frame_{frame}.*",
    truth="{top}/flow/{scene}/frame_{frame}.*",
    others="/(albedo|flow_viz|occlusions|invalid|flow_code|bundler)/",
)
KITTI = Layout(
    "{top}/{camera,image_2|colored_0|image_0}/{scene}_{frame}.*",
    truth="{top}/flow_occ/{scene}_{frame}.png",
    others=r"/(image_[13]|colored_1|flow_noc|obj_map|(disp|viz)_\w+|devkit\w*)/",
)
MIDDLEBURY = Layout(
    "{top}/{scene,[^/]+}/frame{frame,0[7-9][.]|1[0-4][.]}.*",
    truth="{,.+}/{scene,[^/]+}/flow{frame}.{,flo5?|pfm|npy}",
    others=r"/(frame10i11\.\w+|flow10\.png)$",
)
STEREO = Layout(
    "{top}/{scene,[^/]+}/im0.*",
    "{top}/{scene,[^/]+}/im1.*",
    "{,.+}/{scene,[^/]+}/disp0{,GT|}.pfm",
    "/(mask[01]nocc|disp1|disp0[-y]|im1[EL]|ambient/)",
    needs_truth=True,
)
OXFORD = Layout(
    "{top}/{scene}/img1.*", "{top}/{scene}/img{view,[2-9]}.*", "{top}/{scene}/H1to{view}p", needs_truth=True
)
HPATCHES = Layout("{top}/{scene}/1.*", "{top}/{scene}/{view,[2-9]}.*", "{top}/{scene}/H_1_{view}", needs_truth=True)


def _pairs(first: str, second: str) -> Layout:
    """Names that end in these two ways, as those of FlyingChairs, of particle images and of `export data` do."""
    start = "{top}/{scene,[^/]+?}{,[-_/ ]|(?<=[0-9])}"
    truth = r"{top}/{scene,(?!(flow|gt|truth|flow_gt)\.)[^/]+?}{,[-_/](flow|gt|truth|flow_gt|flow_01)\.\w+|\.flo}"
    others = r"[-_/](flow_10|flow_b|(occ|mb|oids)\w*|mask|middle_truth)\.\w+$"
    return Layout(f"{start}{{,{first}}}.*", f"{start}{{,{second}}}.*", truth, others)


def _series(frames: str, flows: str) -> Layout:
    """Numbered frames in some folders, and flows of the same numbers in others."""
    word = r"{,[^0-9/]*}"
    return Layout(
        f"{frames}{word}{{frame}}.{{,(?!flo|pfm|npy)\\w+}}", None, f"{flows}{word}{{frame}}.flo", needs_truth=True
    )


LAYOUTS = {
    "Sintel": SINTEL,
    "HD1K": Layout(
        "{top}/hd1k_input/image_2/{scene}_{frame}.png",
        truth="{top}/hd1k_flow_gt/flow_occ/{scene}_{frame}.png",
        others="/hd1k_(challenge|flow_uncertainty)/",
    ),
    "KITTI, with flow_noc alone": KITTI._replace(truth="{top}/flow_noc/{scene}_{frame}.png"),
    "KITTI": KITTI,
    "Middlebury": MIDDLEBURY,
    "Middlebury stereo and ETH3D": STEREO,
    "Oxford": OXFORD,
    "HPatches": HPATCHES,
    "TartanAir": Layout(
        "{scene}/image_left/{frame}_left.png",
        truth="{scene}/flow/{frame}_*_flow.npy",
        others=r"/(image_right|(depth|seg)_(left|right))/|_mask\.npy$",
    ),
    "Spring": Layout(
        "{scene}/frame_{side,left|right}/frame_{side}_{frame}.png",
        truth="{scene}/flow_FW_{side}/flow_FW_{side}_{frame}.flo5",
        others=r"/(maps|flow_BW_\w+)/",
    ),
    "FlyingThings3D": Layout(
        "{top}/frames_{pass,cleanpass|finalpass}/{scene}/{side,left|right}/{frame}.*",
        truth="{top}/optical_flow/{scene}/into_future/{side}/OpticalFlowIntoFuture_{frame}_*.pfm",
        others=r"/(into_past|disparity\w*|\w+_index|motion_boundaries)/",
    ),
    "ChairsSDHom": Layout("{top}/t0/{scene}.*", "{top}/t1/{scene}.*", "{top}/flow/{scene}.*"),
    "DAVIS": Layout("{top}/JPEGImages/{scene}/{frame}.jpg", others=r"/Annotations\w*/"),
    "Vimeo-90K": Layout("{top}/{scene,[0-9]+/[0-9]+}/im{frame}.png"),
    "pairs from 1": _pairs("(im|img|image|frame)_?1", "(im|img|image|frame)_?2"),
    "pairs from 0": _pairs("(im|img|image|frame)_?0", "(im|img|image|frame)_?1"),
    "scenes with flows beside their frames": _series("{top,[.]/[^/]+}/{scene}/", "{top,[.]/[^/]+}/{scene}/"),
    "frames/ and flow/ in each scene": _series("{scene}/{,frames?|images?|rgb}/", "{scene}/{,flows?|gt|truth}/"),
    "scenes in frames/ and in flow/": _series(
        "{top}/{,frames?|images?|rgb}/{scene}/", "{top}/{,flows?|gt|truth}/{scene}/"
    ),
    "pairs by words": _pairs("a|first|prev|before|ref|source|src", "b|second|next|after|def|target|dst"),
}


def from_above(root: Path, files: Files) -> Files:
    """The same files, under the names that the table's templates are for."""
    above = f"./{root.absolute().name}"
    return {f"{above}/{name}": path for name, path in files.items()}


def known_layout(files: Files, data: Files) -> tuple[Layout, list[Scene]] | None:
    """The first row that accounts for all the `data` among the files, with its scenes."""
    for layout in LAYOUTS.values():
        scenes = scenes_of(data, layout.first, layout.second)
        if not scenes or (layout.needs_truth and not any(attached(scenes, layout.truth, files))):
            continue
        truths = matched(layout.truth, files)
        left = [path for name, path in data.items() if path not in truths and not re.search(layout.others, name, re.I)]
        if account_for(scenes, left):
            return layout, scenes
    return None


def account_for(scenes: list[Scene], files: list[Path]) -> bool:
    """Whether the files are the scenes' frames, but for a few strays without a number, such as cover.png."""
    frames = {path for scene in scenes for path in scene.files}
    left = [path for path in files if path not in frames]
    if 2 * len(left) >= len(frames) or any(re.search(r"[0-9]|\.(flo|pfm)$", path.name.lower()) for path in left):
        return False
    if left:
        warn(f"{left[0].parent}: ignoring {some(path.name for path in left)}: not named like {min(frames).name}")
    return True
