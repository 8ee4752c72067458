"""Section 3.3 and Table 2: Foreman's face over Boston, under five conditions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pelbench.core.types import Array
from pelbench.imaging.colour import to_255
from pelbench.report import Claim, Findings, Reading, Results, Table
from pelbench.report.claims import listed
from pelbench.report.statistics import interval

from ..margins import BETTER_RATIO, MUCH_RATIO
from .protocol import NO_MOTION, methods

SEEDS = range(3)
CONDITIONS = ["original", "flash", "noise", "patches", "altered"]
MEANS = {
    "SAD": (8.9, 57.1, 14.4, 13.7, 26.9),
    "SSD": (9.5, 45.1, 33.3, 22.4, 44.9),
    "Parzen": (6.7, 7.0, 39.8, 12.5, 44.8),
    "kNN": (4.4, 5.0, 5.6, 4.5, 9.7),
    "1D-SAD": (9.1, 67.2, 15.8, 16.91, 28.5),
    "1D-SSD": (10.6, 48.7, 31.3, 22.5, 43.6),
    "1D-Parzen": (9.1, 12.8, 27.4, 17.7, 35.1),
    "1D-kNN": (8.8, 11.5, 9.4, 11.0, 11.6),
    "Parzen σ=3": (5.83, 6.23, 7.98, 6.77, 10.3),
}
SPREADS = {
    "SAD": (28.2, 42.9, 39.0, 33.0, 33.7),
    "SSD": (27.7, 47.7, 36.4, 38.7, 41.1),
    "Parzen": (22.1, 21.8, 40.0, 26.8, 42.2),
    "kNN": (21.0, 21.0, 22.2, 21.1, 28.5),
    "1D-SAD": (27.8, 41.6, 33.5, 35.3, 40.5),
    "1D-SSD": (29.4, 47.3, 34.0, 38.5, 41.7),
    "1D-Parzen": (27.1, 30.3, 34.6, 36.5, 40.6),
    "1D-kNN": (27.7, 31.3, 27.7, 30.9, 32.5),
    "Parzen σ=3": (22.24, 22.12, 27.46, 24.13, 29.68),
}
OUR_SCENE = "The paper's composite is not available; ours has its own view of Boston, speeds and patches."
FIRST = "foreman-boston #0"


def _scene(seed: int, **settings: Any) -> dict[str, Any]:
    settings["seed"] = seed
    return {"dataset": "foreman-boston", **settings, "substitute": {"dataset": "composite", **settings}}


RUNS = [
    {
        "methods": methods(MEANS, seed) | NO_MOTION,
        "datasets": {
            f"foreman-boston #{seed}": _scene(seed),
            f"headroom #{seed}": _scene(seed, headroom=True, sequences=CONDITIONS[:2]),
        },
        "metrics": ["ae"],
        "store_flows": seed == 0,
    }
    for seed in SEEDS
]


def _by_seed(results: Results, scene: str, statistic: str = "mean") -> Array:
    """Angular errors by seed, row and condition. The last row is no motion."""
    tables = [results.by_sequence(f"{scene} #{seed}", "ae", statistic=statistic) for seed in SEEDS]
    rows = [[*methods(MEANS, seed), *NO_MOTION] for seed in SEEDS]
    return np.array([table.reindex(each, columns=CONDITIONS) for table, each in zip(tables, rows, strict=True)])


def _mean_of_seeds(by_seed: Array) -> pd.DataFrame:
    return pd.DataFrame(by_seed.mean(axis=0), pd.Index([*MEANS, *NO_MOTION], name="Criterion"), CONDITIONS)


def _beside_the_paper(published: dict[str, Any], ours: pd.DataFrame) -> pd.DataFrame:
    paper = pd.DataFrame.from_dict(published, "index", columns=CONDITIONS)
    both = pd.concat([paper.add_suffix(", paper"), ours.add_suffix(", ours")], axis=1).rename_axis("Criterion")
    return both[[f"{condition}, {whose}" for condition in CONDITIONS for whose in ("paper", "ours")]]


def foreman_boston(results: Results) -> Findings:
    by_seed = _by_seed(results, "foreman-boston")
    ours, roomy = _mean_of_seeds(by_seed), _mean_of_seeds(_by_seed(results, "headroom"))
    spreads = _mean_of_seeds(_by_seed(results, "foreman-boston", "sd"))[:-1]
    flash = _saturation(results)
    notes = [OUR_SCENE, *results.caveats(*filter(results.is_substitute, [FIRST]))]

    caption = f"Boltz's Table 2 and slides: mean angular error (deg), ours over {len(SEEDS)} seeds. 1D is luma alone."
    table = _beside_the_paper(MEANS, ours)
    table.insert(4, "flash, ours with headroom", roomy.flash)
    yield Table("table-2", caption, table, "lower", 1, notes=[*notes, flash])
    caption = "The standard deviations (deg) of Boltz's Table 2, and ours."
    yield Table("table-2-deviations", caption, _beside_the_paper(SPREADS, spreads), "lower", 1, notes=notes)
    ranges = [["{:.1f}–{:.1f}".format(*interval(seeds)) for seeds in row] for row in by_seed.transpose(1, 2, 0)]
    caption = f"95% intervals of our Table 2 on its one scene, over {len(SEEDS)} seeds of the damage and the dither."
    yield Table("table-2-intervals", caption, pd.DataFrame(ranges, ours.index, CONDITIONS)[:-1])
    flashes = {"Flash that saturates": ours, "With headroom": roomy.fillna(ours)}
    yield from _claims(flashes, notes, flash)


def _claims(flashes: dict[str, pd.DataFrame], notes: list[str], flash: str) -> Findings:
    published = pd.DataFrame.from_dict(MEANS, "index", columns=CONDITIONS)

    ratios: list[pd.DataFrame] = []

    def claim(
        text: str, rule: str, section: str, heading: str, ratio: Callable[..., Any], holds: Callable[..., Any]
    ) -> Claim:
        """`ratio` takes a table, the paper's or ours, to named numbers; `holds` takes those and the table."""
        cases = pd.DataFrame({name: ratio(t) for name, t in {"Paper": published, **flashes}.items()})
        ratios.append(cases.rename(index=lambda case: f"{heading}: {case}"))
        found = {name: Reading(listed(ratio(t)), holds(ratio(t), t)) for name, t in flashes.items()}
        said, (saturated, roomy) = (text, rule, listed(ratio(published))), found.values()
        common: dict[str, Any] = {"section": section, "stand_in": True, "evidence": ["ratios", "table-2"]}
        if saturated.measured == roomy.measured:
            return Claim(*said, *roomy, notes, **common)
        return Claim(*said, note=[*notes, flash], readings=found, **common)

    entropies = [row for row in MEANS if "kNN" in row or "Parzen" in row]
    yield claim(
        "kNN in colour outperforms all other procedures.",
        f"the least error of the other rows is at least {BETTER_RATIO} times its own, in each condition",
        "3.3",
        "Best other row over kNN",
        lambda table: table.loc[list(MEANS)].drop("kNN").min() / table.loc["kNN"],
        lambda ratio, _: ratio >= BETTER_RATIO,
    )
    yield claim(
        "The entropy criteria are insensitive to a flash.",
        f"the error with a flash is under {MUCH_RATIO} times that without, and under half that of no motion",
        "2.2.1, 3.3",
        "Flash over original",
        lambda table: (table.flash / table.original)[entropies],
        lambda ratio, table: (ratio < MUCH_RATIO) & (table.flash[ratio.index] < table.flash["No motion"] / 2),
    )
    yield claim(
        "A flash harms SAD and SSD significantly.",
        f"the error with a flash is at least {MUCH_RATIO} times that without",
        "3.3, Table 2",
        "Flash over original",
        lambda table: (table.flash / table.original)[["SAD", "SSD", "1D-SAD", "1D-SSD"]],
        lambda ratio, _: ratio >= MUCH_RATIO,
    )
    yield claim(
        "SAD resists outliers better than SSD.",
        f"SSD's error is at least {BETTER_RATIO} times SAD's, with noise and with patches, in colour and on luma",
        "3.3, Table 2",
        "SSD over SAD",
        lambda table: pd.concat(
            (table.loc[f"{luma}SSD"] / table.loc[f"{luma}SAD"])[["noise", "patches"]].add_suffix(where)
            for luma, where in (("", ""), ("1D-", " on luma"))
        ),
        lambda ratio, _: ratio >= BETTER_RATIO,
    )
    yield claim(
        "Under outliers, Parzen does much better with a fixed bandwidth of 3 than with its data-driven one.",
        f"the data-driven one's error is at least {MUCH_RATIO} times the fixed one's",
        "slides",
        "Parzen over Parzen σ=3",
        lambda table: (table.loc["Parzen"] / table.loc["Parzen σ=3"])[["noise", "patches", "altered"]],
        lambda ratio, _: ratio >= MUCH_RATIO,
    )
    caption = "The ratios of Table 2's errors on which the claims rest: the paper's, and ours with each flash."
    yield Table("ratios", caption, pd.concat(ratios).rename_axis("Ratio"), digits=2, notes=[*notes, flash])
    said = "Table 2's values hold.", "each within 30%", f"when altered: {listed(published.altered, ' deg')}"
    yield Claim(*said, note=OUR_SCENE, section="3.3", evidence=["table-2"])


def _saturation(results: Results) -> str:
    (frame,) = to_255([next(results.pairs(FIRST, "flash")).second])
    return (
        f"Our flash saturates {(frame >= 255).any(axis=2).mean():.1%} of the pixels, and the paper does not say whether"
        " its own does. With headroom, the scene is darkened first so that it saturates none."
    )
