"""Pesquet-Popescu, Cagnazzo and Dufaux's survey, "Motion Estimation Techniques"."""

from typing import Any

import pandas as pd

from pelbench import study
from pelbench.report import Claim, Findings, Results, Table
from pelbench.report.claims import listed

from .. import techniques
from ..margins import BETTER_DB, BETTER_PERCENT, MUCH_DB, SIMILAR_DB
from . import coding_criteria, compensation, flower, global_fits, searches

CRITERIA = {
    "sad": "SAD",
    "ssd": "SSD",
    "regularised": "Regularised SSD",
    "rate-distortion": "Rate–distortion",
    "zn-ssd": "Zero-mean normalised SSD",
    "ncc": "Normalised correlation",
    "correlation": "Plain correlation",
}
SIZES = {f"{size}x{size}": {"block_size": size} for size in (4, 8, 16, 32, 64)}
PRECISIONS = {"whole": {"subpixel": 1}, "half": {"subpixel": 2}, "quarter": {"subpixel": 4}}
TABLES: dict[str, dict[str, Any]] = {
    "search": searches.SETTINGS | searches.AT_7,
    "criterion": {name: {"criterion": name, "label": label} for name, label in CRITERIA.items()},
    "block size": SIZES,
    "precision": PRECISIONS,
}
RUN = {
    "methods": {name: {"method": "block-matching", **each} for rows in TABLES.values() for name, each in rows.items()},
    "datasets": {"clips": {"originals": True, "substitute": {"dataset": "panning"}}},
    "metrics": ["psnr", "vector-bits", "positions"],
}
DESCRIBED = [
    *("horn-schunck", "horn-schunck-pyramid", "lucas-kanade", "lucas-kanade-pyramid", "brox", "tv-l1"),
    *("netravali-robbins", "cafforio-rocca", "cafforio-window", "walker-rao", "biemond"),
    *("phase-correlation", "phase-whole-frame", "fleet-jepson", "fleet-jepson-barron", "dct-phase"),
    *("full-ssd-qpel", "diamond-ncc", "variable-block", "variable-h264", "variable-hevc", "hierarchical-block"),
    *("global-motion", "global-perspective", "layers"),
]
FINER = {
    "full-mpeg4": {"subpixel": 4, "interpolation": "mpeg4", "label": "Full search, 1/4 px, MPEG-4's filter"},
    "full-eighths": {"subpixel": 8, "label": "Full search, 1/8 px"},
}
OTHERS = techniques.run_of(
    dict.fromkeys(DESCRIBED) | {name: {"method": "block-matching", **each} for name, each in FINER.items()}
)


@study(
    title="The survey: searches, criteria and compensation",
    paper="pesquet2014",
    runs=[RUN, flower.RUN, compensation.RUN, *global_fits.RUNS, OTHERS],
)
def survey(results: Results) -> Findings:
    """Block matching at 16x16 and range 15 with one setting changed at a time, compensation, and global fits."""
    columns = {"PSNR (dB)": "psnr", "Vector bits": "vector-bits", "Positions": "positions"}
    means = pd.DataFrame({label: results.mean("clips", metric) for label, metric in columns.items()})
    means["Time (ms)"] = 1000 * results.mean("clips", "seconds")
    notes = results.caveats("clips")
    better = dict.fromkeys(means, "lower") | {"PSNR (dB)": "higher"}
    psnr = means["PSNR (dB)"]
    gains = {
        "criterion": ("Over SSD (dB)", psnr - psnr["ssd"]),
        "precision": ("Over the row above (dB)", psnr[list(PRECISIONS)].diff()),
    }
    for name, rows in TABLES.items():
        caption = f"Prediction by {name}: means over the clips, bits for each frame and positions for each block."
        table = means.loc[list(rows)].rename_axis(name.capitalize())
        if name in gains:
            table.insert(1, *gains[name])
        digits = {column: 2 for column in table if column.endswith(("(dB)", "(ms)"))} | {"Vector bits": 0}
        caveats = notes + results.time_caveats("clips")
        yield Table(name.replace(" ", "-"), caption, table, better, digits, notes=caveats)
    yield from searches.pictures(results, means)
    yield from searches.savings(results, means, notes)
    yield from flower.flower(results)
    yield from settings(means, notes)
    yield from coding_criteria.three_frames(results, notes)
    yield from global_fits.global_fits(results)
    yield from coding_criteria.decisions(results, notes)
    yield from compensation.compensation(results, notes)
    yield compensation.sprites(results)
    yield techniques.table_of(results, OTHERS)


def settings(means: pd.DataFrame, notes: list[str]) -> Findings:
    psnr, bits = means["PSNR (dB)"], means["Vector bits"]
    gaps = psnr[["correlation", "ncc"]] - psnr["ssd"]
    yield Claim(
        "Plain correlation is unreliable, and normalised correlation is not.",
        f"the first is at least {MUCH_DB} dB under SSD, and the second is less than {SIMILAR_DB} dB under it",
        "stated in words",
        listed(gaps.rename(CRITERIA), " dB"),
        [gaps["correlation"] <= -MUCH_DB, gaps["ncc"] > -SIMILAR_DB],
        notes,
        section="6.2.3",
        evidence=["criterion"],
    )
    gains = psnr[list(PRECISIONS)].diff().dropna()
    said = "Finer vectors predict better.", f"each halving of the step gains {BETTER_DB} dB", "stated in words"
    yield Claim(*said, listed(gains, " dB"), gains >= BETTER_DB, notes, section="9.1", evidence=["precision"])
    sizes = list(SIZES)
    yield Claim(
        "Smaller blocks predict better and cost more bits.",
        f"each doubling from 4 to 64 loses {BETTER_DB} dB and saves {BETTER_PERCENT}% of the vectors' bits",
        "stated in words",
        f"{listed(psnr[sizes], ' dB')}; bits from {bits[sizes[0]]:.0f} to {bits[sizes[-1]]:.0f}",
        [psnr[sizes].diff().max() <= -BETTER_DB, 100 * bits[sizes].pct_change().max() <= -BETTER_PERCENT],
        notes,
        section="9.1.1",
        evidence=["block-size"],
    )
