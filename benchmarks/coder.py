"""The time of the coder and of the codec metrics on Foreman CIF: `python benchmarks/coder.py`."""

from timing import best_seconds  # isort: skip

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import pelbench
from pelbench import plugins
from pelbench.coding import dct_blocks
from pelbench.coding.arithmetic import new_coder, new_models
from pelbench.coding.coder import decode, encode
from pelbench.coding.compensation import predict
from pelbench.coding.transform import STEPS, qp_of
from pelbench.data.downloads import fetch

CLIP = "clips/foreman_cif.264"
METRICS = ("dfd-energy", "psnr", "residual-entropy", "vector-bits", "ssim", "vif", "psnr-hvs-m", "bd-rate")


def main(stream):
    clip = pelbench.read_frames(fetch([CLIP])[CLIP])
    frames = [clip[number] for number in range(30)]
    print("| Work | ms |\n|---|---|")

    def row(name, work):
        print(f"| {name} | {best_seconds(work) * 1e3:.3g} |")

    row(
        "coding 30 frames, diamond search",
        lambda: encode(frames, parameters={"search": "diamond"}, output=stream),
    )
    row("decoding them", lambda: list(decode(stream)))
    pair = pelbench.Pair(frames[1], frames[0])
    result = pelbench.estimate(pair.first, pair.second, "block-matching", subpixel=4)
    row("the prediction that the metrics share", lambda: predict(pair.second, result))
    prediction, buffer = predict(pair.second, result), np.empty(1 << 20, np.uint8)

    def residual(step):
        dct_blocks.code_picture(new_coder(buffer, decoding=False), models, step, pair.first, prediction)

    models = new_models(dct_blocks.MODELS)
    for step in STEPS:
        row(f"the transform coder's residual at QP {qp_of(step)}", partial(residual, step))
    for name in METRICS:
        row(f"`{name}`", lambda: plugins.load("metric", name).function(pair, result))  # noqa: B023
    dense = replace(result, blocks=None)
    row("`vector-bits` of a dense field", lambda: plugins.load("metric", "vector-bits").function(pair, dense))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "foreman.pel"))
