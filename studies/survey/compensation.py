"""Section 9: the forms of compensation, each charged for all the bits that it adds."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pelbench import Pair, estimate
from pelbench.coding import references
from pelbench.coding.coder import encode
from pelbench.coding.compensation import control_grid, decibels, overlapped, predict, squared_error
from pelbench.coding.curves import bjontegaard
from pelbench.coding.sprite import Sprite, sprite_coding
from pelbench.coding.transform import coded_frame
from pelbench.coding.vectors import side_bits
from pelbench.core.types import Array
from pelbench.report import Claim, Findings, Reading, Results, Table

from ..margins import BETTER_DB, BETTER_PERCENT

STEPS = (6, 12, 24, 48)
CAMERA_MOVES = ["bus", "coastguard", "flower", "mobile", "tennis"]
PANS = {"dataset": "clips", "names": CAMERA_MOVES, "originals": True, "count": 9}
RUN = {
    "datasets": {"pans": PANS | {"substitute": {"dataset": "panning", "count": 9}}},
    "metrics": [],
}
RATES = (
    "A rate counts vectors, choices, global motion and the residual under a 4x4 DCT. Frames are predicted from"
    " originals, not from decoded frames. Only pairs with a frame before and after them count, and garden has none."
)
ANCHORED, TWO_FRAMES = "Bi-directional, with its anchor", "Blocks, two frames"
Costs = list[list[float]]  # for each step, the bits and the mean squared error


def costs(frame: Array, predicted: Callable[[int], tuple[Array, float]]) -> Costs:
    """`predicted` takes a step to the prediction and its bits."""
    rows = []
    for step in STEPS:
        prediction, bits = predicted(step)
        error, residual_bits = coded_frame(frame, prediction, step)
        rows.append([bits + residual_bits, error])
    return rows


def rate_against(anchor: Any, test: Any, steps: slice = slice(None)) -> float:
    """Bjøntegaard's rate in percent, from the costs of some frames."""
    means = [np.reshape(each, (-1, len(STEPS), 2)).mean(axis=0)[steps] for each in (anchor, test)]
    return bjontegaard(*([(bits, decibels(error)) for bits, error in each] for each in means)).rate


def _forms(pair: Pair) -> tuple[dict[str, float], dict[str, Any]]:
    """Each form's PSNR of prediction, and its costs."""
    frame, past, older, future = pair.first, pair.second, pair.after[0], pair.before[0]
    warp = references.warp_globally(frame, past)

    def by_blocks(target: Array, reference: Array, compensate: Callable[..., Array] = predict) -> tuple[Array, float]:
        blocks = estimate(target, reference, "block-matching", subpixel=2)
        return compensate(reference, blocks), side_bits(blocks)

    def fixed(target: Array, prediction: tuple[Array, float]) -> Costs:
        return costs(target, lambda _: prediction)

    def chosen(step: int) -> tuple[Array, float]:
        """MPEG-4's step is twice its quantiser."""
        return references.global_or_local(frame, past, subpixel=2, quantiser=step // 2, warp=warp)[:2]

    mosaic = Sprite(older, margin=64)
    mosaic.add(past)
    forms = {
        "Blocks": by_blocks(frame, past),
        "Overlapped": by_blocks(frame, past, overlapped),
        "Control grid": by_blocks(frame, past, control_grid),
        "Bi-directional": references.bidirectional(frame, past, future, subpixel=2)[:2],
        "Two references": references.multi_reference(frame, [past, older], subpixel=2)[:2],
        "Global, then local": references.two_stage(frame, past, subpixel=2, warp=warp)[:2],
        "Global or local": chosen(16),
        "Sprite alone": mosaic.add(frame)[:2],
    }
    found: dict[str, Any] = {"Global or local": costs(frame, chosen)}
    found |= {name: fixed(frame, prediction) for name, prediction in forms.items() if name not in found}
    # The future frame must be sent first, so from two frames back and not from one.
    found[ANCHORED] = [found["Bi-directional"], fixed(future, by_blocks(future, past))]
    found[TWO_FRAMES] = [found["Blocks"], fixed(future, by_blocks(future, frame))]
    return {name: decibels(squared_error(frame, prediction)) for name, (prediction, _) in forms.items()}, found


def compensation(results: Results, notes: list[str]) -> Findings:
    found = {
        clip: measured
        for clip in results.datasets["clips"].sequences
        if (measured := [results.stored(_forms, p) for p in results.pairs("clips", clip) if p.before and p.after])
    }
    psnr = pd.DataFrame({clip: pd.DataFrame([dB for dB, _ in pairs]).mean() for clip, pairs in found.items()})
    gains = psnr.mean(axis=1) - psnr.loc["Blocks"].mean()
    caption = "PSNR (dB) of each form of compensation, with 16x16 blocks at half pixels, and its mean gain over blocks."
    yield Table("compensation", caption, psnr.assign(Gain=gains).rename_axis("Prediction"), "higher", 2, notes=notes)

    def rates(name: str, steps: slice = slice(None)) -> pd.Series:
        forms = TWO_FRAMES if name == ANCHORED else "Blocks", name
        of_clips = {clip: [[each[form] for _, each in pairs] for form in forms] for clip, pairs in found.items()}
        return pd.Series({clip: rate_against(anchor, test, steps) for clip, (anchor, test) in of_clips.items()})

    rate, notes = pd.DataFrame({name: rates(name) for name in [*psnr.index[1:], ANCHORED]}).T, [RATES, *notes]
    caption = f"Bjøntegaard rate (%) of each form of compensation against plain blocks, at the steps {STEPS}."
    caption += " The anchor is the later frame that a B frame is predicted from; it must be sent first."
    every, rule = list(found), f"a mean Bjøntegaard saving of at least {BETTER_PERCENT}%"
    moving = [clip for clip in every if clip in CAMERA_MOVES] or every
    caption += f" The camera moves in {', '.join(moving)}."
    table = rate.assign(**{"Mean": rate.mean(axis=1), "Mean, camera moves": rate[moving].mean(axis=1)})
    yield Table("compensation-rates", caption, table.rename_axis("Prediction"), "lower", 1, notes=notes)

    def saves(name: str, clips: list[str]) -> Reading:
        mean = rate.loc[name][clips].mean()
        return Reading(f"rate {mean:+.1f}%", [mean <= -BETTER_PERCENT])

    readings = {"The B frame alone": saves("Bi-directional", every), "With its anchor": saves(ANCHORED, every)}
    claim = "Bi-directional prediction improves on plain blocks."
    yield Claim(claim, rule, "stated in words", note=notes, section="9", readings=readings)
    for name, subject, section, clips in (
        ("Two references", "A second reference", "9.1", every),
        ("Global, then local", "Where the camera moves, global compensation before the local one", "9.3", moving),
        ("Global or local", "Where the camera moves, MPEG-4's choice of global or local motion", "9.3", moving),
    ):
        claim = f"{subject} improves on plain blocks."
        yield Claim(claim, rule, "stated in words", *saves(name, clips), notes, section=section)
    gain = gains["Overlapped"]
    said = "Overlapping the blocks improves the prediction.", f"a mean gain of {BETTER_DB} dB", "stated in words"
    yield Claim(*said, f"PSNR {gain:+.2f} dB", [gain >= BETTER_DB], notes[1:], section="9.2", evidence=["compensation"])
    by_steps = {"Fine steps": slice(2), "Coarse steps": slice(2, None)}
    table = pd.DataFrame({name: rates("Global or local", steps)[moving] for name, steps in by_steps.items()}).T
    table["Mean"] = table.mean(axis=1)
    fine, coarse = table["Mean"]
    caption = f"Bjøntegaard rate (%) of global or local motion against plain blocks, at {STEPS[:2]} and {STEPS[2:]}."
    yield Table("compensation-steps", caption, table.rename_axis("Quantiser"), digits=1, notes=notes)
    yield Claim(
        "The gain of MPEG-4's global motion grows at low rates.",
        f"{rule} at the two coarse steps, and that much more than at the two fine ones",
        "stated in words",
        f"rate {fine:+.1f}% at fine steps, {coarse:+.1f}% at coarse ones",
        [coarse <= min(fine, 0) - BETTER_PERCENT],
        notes,
        section="9.3",
    )


def _sprite_and_blocks(frames: list[Array], step: int) -> list[float]:
    sprite, blocks = sprite_coding(frames, step=step), encode(frames, "block-matching", {"subpixel": 2}, step=step)
    return [sprite.bits_per_pixel, sprite.psnr, 8 * blocks.bytes / (len(frames) * frames[0].size), blocks.psnr]


def sprites(results: Results) -> Table:
    rows = {}
    for clip in results.datasets["pans"].sequences:
        pairs = list(results.pairs("pans", clip))
        rows[clip] = results.stored(_sprite_and_blocks, [pairs[0].second, *(pair.first for pair in pairs)], 16)
    columns = [f"{coder}, {what}" for coder in ("Sprite", "Blocks") for what in ("bits a pixel", "PSNR (dB)")]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Clip")
    caption = (
        "Section 9.4: ten frames sent as one sprite and its trajectories, beside the block coder at the same step of"
        " 16. The sprite shows nothing that moves against the background."
    )
    return Table("sprites", caption, table, digits=2, notes=results.caveats("pans"))
