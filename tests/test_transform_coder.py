"""The transform coder, and the BD-rate by which the coding track ranks."""

import numpy as np
import pytest
from block_reference import moved, texture
from projects import command
from scipy.fft import dctn, idctn

import pelbench
from pelbench import InputError, Pair, Result
from pelbench.coding import dct_blocks
from pelbench.coding.anchor import x264_point
from pelbench.coding.arithmetic import new_coder, new_models
from pelbench.coding.blocks import as_blocks, block_flow, block_grid
from pelbench.coding.coder import decode, encode, encode_frames
from pelbench.coding.curves import bjontegaard, rate_distortion
from pelbench.coding.transform import STEP_PER_WEIGHT, STEPS
from pelbench.coding.vectors import side_bits
from pelbench.core.scoring import measure


def clip(shape=(64, 96), count=4, speed=2):
    scene, random = texture(shape), np.random.default_rng(0)
    noisy = (moved(scene, speed * number, -number) + random.normal(0, 3, shape) for number in range(count))
    return [frame.clip(0, 255).astype(np.uint8) for frame in noisy]


def coded(frame, prediction, step):
    coder = new_coder(buffer := np.empty(1 << 16, np.uint8), decoding=False)
    rebuilt = dct_blocks.code_picture(coder, new_models(dct_blocks.MODELS), step, frame, prediction)
    del buffer
    return rebuilt


def plain_block(block, prediction, step):
    """Quantise the DCT, and keep the zigzag prefix that has the least D + lambda R."""
    order = tuple(dct_blocks.ZIGZAG.T)
    coefficients = dctn(block - prediction.astype(float), norm="ortho")[order]
    sizes = np.floor(np.abs(coefficients) / step + 0.3)
    bits = np.where(sizes, 4 + 2 * np.floor(np.log2(sizes.clip(1))), 0.5)
    change = (np.abs(coefficients) - sizes * step) ** 2 - coefficients**2 + (step / STEP_PER_WEIGHT) ** 2 * bits
    count = np.argmin([0, *(np.cumsum(change) + (step / STEP_PER_WEIGHT) ** 2 * 3)])
    kept = np.zeros((8, 8))
    kept[order] = np.where(np.arange(64) < count, np.sign(coefficients) * sizes * step, 0)
    return (prediction + idctn(kept, norm="ortho")).clip(0, 255)


@pytest.mark.parametrize("step", [1, 8, 14.25, 45.25])
def test_an_inter_block_is_rebuilt_as_in_plain_numpy(step):
    random = np.random.default_rng(0)
    for sigma in (1, 4, 10, 20):
        prediction = random.integers(0, 256, (8, 8), np.uint8)  # which no intra mode can match
        block = (prediction + random.normal(0, sigma, (8, 8))).clip(0, 255).astype(np.uint8)
        assert np.abs(coded(block, prediction, step) - plain_block(block, prediction, step)).max() < 0.6


def test_deblocking_agrees_with_plain_numpy():
    random = np.random.default_rng(0)
    picture, is_coded = random.integers(100, 130, (16, 40), np.uint8), random.random((2, 5)) < 0.4
    a, b, c, d = (picture[:, start:-2:8].astype(int)[:, :4] for start in range(6, 10))
    size = (np.abs(a - 4 * b + 4 * c - d) + 2) // 8
    change = np.sign(a - 4 * b + 4 * c - d) * np.minimum(size, 8 - size).clip(0)
    change *= (is_coded[:, :-1] | is_coded[:, 1:]).repeat(8, axis=0)
    expected = picture.copy()
    expected[:, 7:-1:8], expected[:, 8::8] = b + change, c - change
    dct_blocks.deblock(picture, is_coded, 4)
    assert change.any()
    assert np.array_equal(picture, expected)


def test_the_zigzag_begins_as_in_jpeg():
    assert (dct_blocks.ZIGZAG @ (8, 1))[:10].tolist() == [0, 1, 8, 16, 9, 2, 3, 10, 17, 24]


@pytest.mark.parametrize("name", ["zero", "variable-h264", "epzs-rd-h264", "horn-schunck"])
@pytest.mark.parametrize(("step", "shape"), [(1, (45, 70)), (14.3, (45, 70)), (255, (3, 2)), (3, (1, 1))])
def test_the_decoder_rebuilds_the_encoders_frames(tmp_path, name, step, shape):
    frames, path, rebuilt = clip(shape), tmp_path / "clip.pel", []
    point = encode(
        frames, name, step=step, coder="transform", output=path, on_frame=lambda it: rebuilt.append(it.rebuilt)
    )
    assert np.array_equal(list(decode(path)), rebuilt)
    assert point.bytes == path.stat().st_size
    assert np.sqrt(np.mean((np.array(rebuilt, float) - frames) ** 2)) < max(step / 2, 1.5)


def test_still_blocks_are_skipped_and_a_new_scene_is_coded_intra():
    frame, other = clip()[0], np.tile(np.arange(96, dtype=np.uint8) * 2, (64, 1))
    first, again, cut = encode_frames([frame, frame, other], "zero", step=16, coder="transform")
    alone, _ = encode_frames([other, other], "zero", step=16, coder="transform")
    assert again.bits < first.bits / 20
    assert cut.bits < 3 * alone.bits < first.bits


def test_lambda_follows_the_step_unless_it_is_set():
    def point(**given):
        return encode(clip(), "variable-h264", given, step=40, coder="transform")

    assert point() == point(weight=40 / STEP_PER_WEIGHT)
    assert point() != point(weight=0)


@pytest.mark.libraries
def test_it_beats_dpcm_and_comes_near_x264():
    frames = [pair.first for pair in pelbench.load_dataset("panning")["panning"].pairs()]
    curve = rate_distortion(frames, "variable-h264", coder="transform")
    assert bjontegaard(rate_distortion(frames, "variable-h264"), curve).rate < -25
    assert abs(bjontegaard([x264_point(frames, step) for step in STEPS], curve).rate) < 30


def test_the_command_shows_x264_as_an_anchor(tmp_path):
    path = tmp_path / "clip.y4m"
    path.write_bytes(
        b"YUV4MPEG2 W95 H63 F30:1 Cmono\n" + b"".join(b"FRAME\n" + each.tobytes() for each in clip((63, 95)))
    )
    printed = command("code", path, "--coder", "transform", "-m", "variable-h264", "--anchor", "x264")
    assert "variable-h264 against the encoder x264: " in printed
    assert printed.count(" 14.3 ") == 2
    command("code", path, "--coder", "transform", "--qp", "27", "-o", tmp_path / "a.pel")
    assert "Wrote" in command("decode", tmp_path / "a.pel", "-o", tmp_path / "a.y4m")
    assert "--coder transform" in command("code", path, "--qp", "27", code=2)
    with pytest.raises(InputError, match="unknown coder"):
        encode(clip(), coder="wavelet")


def test_a_dense_flow_is_sent_as_the_medians_of_its_blocks():
    flow = np.zeros((12, 20, 2), np.float32)
    flow[:, 10:], flow[0, 0], flow[1, 1] = (1.3, -2), 99, np.nan
    blocks = as_blocks(Result(flow, {"vector_bits": 0})).blocks
    assert blocks[:3].tolist() == [[0, 0, 8, 8, 0, 0], [8, 0, 8, 8, 1.25, -2], [16, 0, 4, 8, 1.25, -2]]
    assert as_blocks(Result(np.ones((12, 20, 2)))).blocks.tolist() == [[0, 0, 20, 12, 1, 1]]


def test_every_partition_is_paid_for():
    def bits(areas, shape):
        blocks = np.pad(np.array(areas, np.float32), ((0, 0), (0, 2)))
        return side_bits(Result(block_flow(blocks, shape), blocks=blocks)) - 2 * len(blocks)

    assert bits(block_grid((30, 41), 16), (30, 41)) == 0
    assert bits([(0, 0, 16, 16), (16, 0, 8, 16), (24, 0, 8, 16), (32, 0, 16, 16)], (16, 48)) > 0
    result = pelbench.estimate(*clip()[:2], "x264")
    assert result.counters["partition_bits"] >= 24  # a bit for each macroblock


def test_bd_rate_is_the_delta_from_full_search():
    reference, frame = clip(count=2, speed=3)
    pair = Pair(frame, reference)

    def of(result):
        return measure("bd-rate", pair, result)["all", "mean"]

    full, zero = (pelbench.estimate(frame, reference, name) for name in ("block-matching", "zero"))
    assert of(full) == pytest.approx(0)
    assert of(zero) > 50
    assert (
        of(Result(np.full((64, 96, 2), (-3, 1), np.float32) + np.random.default_rng(0).normal(0, 0.05, (64, 96, 2))))
        < 15
    )
    assert measure("bd-rate", Pair(frame, frame), zero) == {}
    assert measure("bd-rate", Pair(frame, reference, zero.flow), zero) == {}


@pytest.mark.long
def test_the_coding_track_counts_each_shot_once(mirror, project):
    datasets = ["clips", "stretches", "generated-clips", "panning"]
    config = {"clips": {"names": ["bus", "suzie"]}, "generated-clips": {"count": 2}}
    config["stretches"] = {"sequences": ["bus-25", "bus-50"]}
    project.run(
        "tables", datasets=config, only_datasets=datasets, only_methods=["block-matching"], only_metrics=["bd-rate"]
    )
    text = (project.folder / "results/tables/track-coding.md").read_text()
    assert "coding on 4 development scenes (Standard clips, Later stretches of the clips, Generated clips)" in text
