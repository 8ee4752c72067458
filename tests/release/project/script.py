"""Calls everything that the release's manual shows, and prints the answers as JSON."""

import json
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import pelbench
from pelbench.coding import references
from pelbench.coding.blocks import write_blocks
from pelbench.coding.coder import decode, encode
from pelbench.coding.compensation import control_grid, overlapped, predict
from pelbench.coding.curves import bjontegaard, rate_distortion
from pelbench.coding.sprite import Sprite
from pelbench.imaging.motion_models import model_flow
from pelbench.methods.block.inspection import cost_surface, search_path
from pelbench.report import Results

scene = gaussian_filter(np.random.default_rng(0).normal(128, 200, (64, 80)), 1.5).clip(0, 255).astype(np.uint8)
with open("clip.y4m", "wb") as file:
    file.write(b"YUV4MPEG2 W64 H48 F30:1 Cmono\n")
    file.writelines(b"FRAME\n" + scene[time : time + 48, 2 * time : 2 * time + 64].tobytes() for time in range(4))
frames = pelbench.read_frames("clip.y4m", colour="luma")
past, first, second, future = frames
truth = np.full((48, 64, 2), (-2, -1), np.float32)
found = {"frames": [len(frames), frames[0].mean(), pelbench.read_frames("clip.y4m", colour="rgb")[0].shape[2]]}

smooth = pelbench.estimate(first, second, "horn-schunck", alpha=10, threads=2, before=[past], after=[future])
for suffix in ("flo", "png", "pfm", "flo5", "npy"):
    pelbench.write_flow(f"out.{suffix}", smooth.flow)
    found[suffix] = list(pelbench.score(pelbench.read_flow(f"out.{suffix}"), truth).values())

blocks = pelbench.estimate(first, second, "block-matching", subpixel=2, previous=smooth)
write_blocks("blocks.csv", blocks)
found["blocks"] = [*np.loadtxt("blocks.csv", delimiter=",", skiprows=1)[5], blocks.counters["positions"]]
found["own parts"] = pelbench.estimate(first, second, "block-matching", criterion="twice-sad").blocks[5].tolist()
found["surface"] = cost_surface(first, second, x=16, y=16, criterion="sad", search_range=7)[7].tolist()
found["path"] = search_path(first, second, x=16, y=16, search="hexagon")[-1].tolist()
found["compensation"] = [function(second, blocks).mean() for function in (predict, overlapped, control_grid)]
for name, choice in {
    "multi": references.multi_reference(first, [past, second]),
    "both ways": references.bidirectional(first, past, second),
    "two-stage": references.two_stage(first, past, points=3),
    "global or local": references.global_or_local(first, past, points=3, quantiser=8),
}.items():
    found[name] = [choice.frame.mean(), choice.bits, len(choice.choices)]
sprite = Sprite(past)
found["sprite"] = [sprite.add(first).frame.mean(), np.nanmean(sprite.image)]

model = pelbench.estimate(first, second, "global-motion", model="perspective")
found["model"] = [*model_flow("perspective", model.parameters, first.shape)[24, 32], model.inliers.ndim]

point = encode(frames, "multigrid", {"step": 8}, step=8, output="new.pel")
found["point"] = [point.bits_per_pixel, point.motion_bits_per_pixel, point.psnr, point.bytes]
found["decoded"] = [frame.mean() for frame in decode("new.pel")]
anchor = rate_distortion(frames, "block-matching", {"subpixel": 2})
delta = bjontegaard(anchor, rate_distortion(frames, "multigrid"))
found["delta"] = [delta.rate, delta.psnr]


@pelbench.method
def typed_in(first, second):
    return np.ones((*first.shape, 2))


found["declared"] = [pelbench.estimate(first, second, "typed-in").flow.sum(), "typed-in" in pelbench.list_methods()]
try:
    pelbench.estimate(first, second[1:], "zero")
except pelbench.InputError:
    found["refused"] = [1]

results = Results(Path("results/store/manifests/board.json"))
found["results"] = results.by_sequence("squares", "ee").loc["diamond"].tolist()
found["stored"] = next(results.flows("squares", "shift-1", "diamond")).flow[8, 8].tolist()
print(json.dumps({name: [float(value) for value in values] for name, values in found.items()}, indent=1))
