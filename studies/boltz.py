"""Boltz et al., "A minimum-entropy procedure for robust motion estimation", and its slides."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pelbench import score, study
from pelbench.methods.block.inspection import cost_surface
from pelbench.report import Claim, Figure, Results, Table, fields
from pelbench.report.claims import listed

from .bootstrap import interval

Findings = Iterator[Table | Figure | Claim]

SETTINGS = {"search": "diamond", "subpixel": 4, "block_size": 16, "search_range": 7}
CRITERIA: dict[str, dict[str, Any]] = {
    "SAD": {"criterion": "sad"},
    "SSD": {"criterion": "ssd"},
    "Parzen": {"criterion": "parzen"},
    "kNN": {"criterion": "knn"},
}
ROWS = {name: each | {"colour": True} for name, each in CRITERIA.items()}
ROWS |= {f"1D-{name}": each for name, each in CRITERIA.items()}
ROWS["Parzen σ=3"] = ROWS["Parzen"] | {"bandwidth": 3}
SEEDS = range(3)

CONDITIONS = ["original", "flash", "noise", "patches", "altered"]
TABLE_1 = {"SAD": (0.75, 1.62), "SSD": (0.94, 3.04), "Parzen": (0.77, 1.25), "kNN": (0.56, 0.79)}
TABLE_2 = {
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
FOOTBALL = {
    "SSD": (31.4, 30.4),
    "SAD": (11.28, 22.91),
    "Parzen": (35.3, 32.8),
    "Parzen σ=3": (10.3, 21.32),
    "kNN": (7.7, 21.0),
}
OUR_SCENE = "The paper's composite is not available; ours has its own view of Boston, speeds and patches."


def _methods(rows: Any, seed: int = 0) -> dict[str, dict[str, Any]]:
    """The seed draws the entropy criteria's dither."""
    return {f"{row} #{seed}": {"method": "block-matching", **SETTINGS, **ROWS[row], "seed": seed} for row in rows}


def _football(**damage: float) -> dict[str, Any]:
    def damaged(source: dict[str, Any]) -> dict[str, Any]:
        return {"dataset": "degraded", "source": source | {"count": 1}, **damage}

    football = damaged({"dataset": "clips", "colour": True}) | {"sequences": ["football"]}
    return football | {"substitute": damaged({"dataset": "panning"})}


TREE = {"dataset": "trees", "frame": 1, "sequences": ["translating"]}
RUNS = [
    {
        "methods": _methods(f"1D-{name}" for name in CRITERIA),
        "datasets": {"trees": TREE | {"substitute": {"dataset": "planes", "sequences": ["translating"]}}},
        "metrics": ["ae"],
        "store_flows": True,
    },
    *(
        {
            "methods": _methods(ROWS, seed),
            "datasets": {
                f"foreman-boston #{seed}": {
                    "dataset": "foreman-boston",
                    "seed": seed,
                    "substitute": {"dataset": "composite", "seed": seed},
                }
            },
            "metrics": ["ae"],
            "store_flows": seed == 0,
        }
        for seed in SEEDS
    ),
    {
        "methods": _methods(FOOTBALL),
        "datasets": {"football": _football(), "football altered": _football(flash=5, impulse=0.1, patches=0.06)},
        "metrics": [],
        "store_flows": True,
    },
]


@study(title="Boltz: minimum-entropy motion estimation", paper="boltz2006", runs=RUNS)
def boltz(results: Results) -> Findings:
    """Entropy criteria against SAD and SSD, on clean and damaged frames."""
    yield from translating_tree(results)
    yield from foreman_boston(results)
    yield from football(results)
    yield from cost(results)
    yield from surfaces(results)
    yield from close_ups(results)


def _beside(published: dict[str, tuple[float, float]], measured: dict[str, tuple[float, float]]) -> pd.DataFrame:
    rows = {name: (published[name][0], measured[name][0], published[name][1], measured[name][1]) for name in published}
    columns = ["Mean, published", "Mean, ours", "S.d., published", "S.d., ours"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Criterion")


def translating_tree(results: Results) -> Findings:
    mean, spread = (results.mean("trees", "ae", statistic=statistic) for statistic in ("mean", "sd"))
    table = _beside(TABLE_1, {name: (mean[f"1D-{name} #0"], spread[f"1D-{name} #0"]) for name in TABLE_1})
    truth = next(results.pairs("trees", "translating")).truth
    assert truth is not None
    whole = np.s_[: truth.shape[0] // 16 * 16, : truth.shape[1] // 16 * 16]
    flows = [next(results.flows("trees", "translating", f"1D-{name} #0")).flow for name in TABLE_1]
    table["Mean, our whole blocks"] = [score(flow[whole], truth[whole])["ae"] for flow in flows]
    notes = results.caveats("trees")
    yield Table(
        "table-1", "Boltz's Table 1: angular error (deg) on the Translating Tree.", table, "lower", 2, notes=notes
    )
    published, ours = table["Mean, published"].to_dict(), table["Mean, ours"].to_dict()
    comparable = {} if results.is_substitute("trees") else ours
    yield Claim.near("Table 1's mean angular errors hold.", published, comparable, relative=0.3, note=notes)
    yield Claim(
        "kNN is the most accurate and the steadiest criterion on the Translating Tree.",
        "it has the lowest mean and the lowest standard deviation",
        listed(published),
        listed(ours),
        [table["Mean, ours"].idxmin() == "kNN", table["S.d., ours"].idxmin() == "kNN"],
        notes,
    )


def foreman_boston(results: Results) -> Findings:
    by_seed = np.array(
        [
            results.by_sequence(f"foreman-boston #{seed}", "ae").loc[list(_methods(ROWS, seed)), CONDITIONS]
            for seed in SEEDS
        ]
    )
    ours = pd.DataFrame(by_seed.mean(axis=0), list(ROWS), CONDITIONS)
    published = pd.DataFrame.from_dict(TABLE_2, "index", columns=CONDITIONS)
    notes = [OUR_SCENE, *results.caveats("foreman-boston #0")]

    both = pd.concat([published.add_suffix(", paper"), ours.add_suffix(", ours")], axis=1)
    both = both[[f"{condition}, {whose}" for condition in CONDITIONS for whose in ("paper", "ours")]]
    caption = f"Boltz's Table 2 and slides: mean angular error (deg), ours over {len(SEEDS)} seeds. 1D is luma alone."
    yield Table("table-2", caption, both.rename_axis("Criterion"), "lower", 1, notes=notes)
    ranges = [["{:.1f}–{:.1f}".format(*interval(seeds[None])) for seeds in row] for row in by_seed.transpose(1, 2, 0)]
    caption = f"95% bootstrap intervals of our Table 2, over {len(SEEDS)} seeds of the damage and the dither."
    yield Table("table-2-intervals", caption, pd.DataFrame(ranges, ours.index, CONDITIONS).rename_axis("Criterion"))

    def claim(text: str, rule: str, quantity: Any, holds: Any) -> Claim:
        """`quantity` takes a table, the paper's or ours, to named numbers, and `holds` tests each of ours."""
        found = quantity(ours)
        return Claim(text, rule, listed(quantity(published).to_dict()), listed(found.to_dict()), holds(found), notes)

    yield claim(
        "kNN is more accurate than SAD, SSD and Parzen under every condition.",
        "its error over the best of theirs is under 1 in each",
        lambda table: table.loc["kNN"] / table.loc[["SAD", "SSD", "Parzen"]].min(),
        lambda ratio: ratio < 1,
    )
    yield claim(
        "A flash hardly affects the entropy criteria.",
        "the error with a flash over that without is under 1.25",
        lambda table: (table.flash / table.original)[["Parzen", "kNN"]],
        lambda ratio: ratio < 1.25,
    )
    yield claim(
        "A flash breaks SAD and SSD.",
        "the error with a flash over that without is above 3",
        lambda table: (table.flash / table.original)[["SAD", "SSD"]],
        lambda ratio: ratio > 3,
    )
    yield claim(
        "SAD resists outliers better than SSD.",
        "SAD's error over SSD's is under 0.8 with noise and with patches",
        lambda table: (table.loc["SAD"] / table.loc["SSD"])[["noise", "patches"]],
        lambda ratio: ratio < 0.8,
    )
    yield claim(
        "Under outliers, a fixed bandwidth of 3 mends Parzen's data-driven one.",
        "its error over the data-driven one's is under 0.7",
        lambda table: (table.loc["Parzen σ=3"] / table.loc["Parzen"])[["noise", "patches", "altered"]],
        lambda ratio: ratio < 0.7,
    )
    yield claim(
        "kNN is more accurate in colour than on luma.",
        "the error in colour over that on luma is under 0.9 in each condition",
        lambda table: table.loc["kNN"] / table.loc["1D-kNN"],
        lambda ratio: ratio < 0.9,
    )
    yield Claim("Table 2's values hold.", "each within 30%", listed(published.altered.to_dict()), note=OUR_SCENE)


def football(results: Results) -> Findings:
    (sequence,) = results.datasets["football"].sequences
    measured = {}
    for row in FOOTBALL:
        clean, altered = (
            next(results.flows(name, sequence, f"{row} #0")).flow for name in ("football", "football altered")
        )
        angles = [
            score(altered[y : y + 1, x : x + 1], clean[y : y + 1, x : x + 1])["ae"] for y, x in _block_corners(clean)
        ]
        measured[row] = float(np.mean(angles)), float(np.std(angles))
    table, notes = _beside(FOOTBALL, measured), results.caveats("football")
    caption = "Football, first pair: the angle (deg) between the vectors found on altered and on unaltered frames."
    yield Table("football", caption, table, "lower", 1, notes=notes)
    ours = table["Mean, ours"]
    yield Claim(
        "On Football, damage moves kNN's vectors least, and those of SSD and data-driven Parzen most.",
        "kNN has the lowest mean; SSD and Parzen have the two highest",
        listed(table["Mean, published"].to_dict()),
        listed(ours.to_dict()),
        [ours.idxmin() == "kNN", set(ours.nlargest(2).index) == {"SSD", "Parzen"}],
        notes,
    )


def _block_corners(flow: Any) -> list[tuple[int, int]]:
    return [(y, x) for y in range(0, flow.shape[0], 16) for x in range(0, flow.shape[1], 16)]


def cost(results: Results) -> Findings:
    milliseconds = 1000 * results.mean("foreman-boston #0", "seconds")[list(_methods(ROWS))].set_axis(list(ROWS))
    table = pd.DataFrame({"Time (ms)": milliseconds, "Over SAD": milliseconds / milliseconds["SAD"]}).rename_axis(
        "Criterion"
    )
    doubts = results.time_caveats("foreman-boston #0")
    yield Table(
        "time", "Time for one CIF pair on one thread, with the paper's settings.", table, digits=1, notes=doubts
    )
    ratios = {
        "colour": milliseconds["kNN"] / milliseconds["SAD"],
        "luma": milliseconds["1D-kNN"] / milliseconds["1D-SAD"],
    }
    yield Claim(
        "kNN costs little more than SAD.",
        "at most twice SAD's time",
        "a negligible increase",
        listed(ratios, " times"),
        [ratio <= 2 for ratio in ratios.values()],
        doubts,
    )


def surfaces(results: Results) -> Findings:
    shown = [(condition, name) for condition in ("original", "altered") for name in CRITERIA]
    pairs = {condition: next(results.pairs("foreman-boston #0", condition)) for condition in ("original", "altered")}
    figure, all_axes = fields.picture_panels([f"{name}, {condition}" for condition, name in shown], (1, 1))
    x, y = 48, 240
    for axes, (condition, name) in zip(all_axes, shown, strict=True):
        pair = pairs[condition]
        assert pair.truth is not None
        fields.criterion_surface(axes, cost_surface(pair.first, pair.second, x, y, **SETTINGS, **ROWS[name]))
        axes.plot(*pair.truth[y, x], "o", color="#e69f00", markersize=11, fillstyle="none", markeredgewidth=1.2)
    caption = "Each criterion over ±7 px for one block, dark where low. Star: its minimum. Ring: the truth."
    yield Figure("surfaces", caption, figure)


def close_ups(results: Results) -> Findings:
    pair = next(results.pairs("foreman-boston #0", "original"))
    assert pair.truth is not None
    flows = {"Truth": pair.truth} | {
        row: next(results.flows("foreman-boston #0", "original", f"{row} #0")).flow for row in ("SAD", "kNN")
    }
    height, width = pair.first.shape[:2]
    rows, columns = np.nonzero(pair.regions["occluded"][32:-32, 32:-32])
    edge = np.argmin(columns)
    grey = pair.first.mean(axis=2)
    corners = [(y, x) for y, x in _block_corners(grey) if y <= height - 96 and x <= width - 96]
    places = {
        "occlusion": min(corners, key=lambda at: np.hypot(at[0] + 16 - rows[edge], at[1] + 16 - columns[edge])),
        "texture": max(corners, key=lambda at: np.abs(np.diff(grey[at[0] : at[0] + 96, at[1] : at[1] + 96])).mean()),
    }
    figure, all_axes = fields.picture_panels([f"{name}, {place}" for place in places for name in flows], (2, 3), 3)
    notes = ["Erik and Edberg are not available; this is our composite.", *results.caveats("foreman-boston #0")]
    for row, (place, (y, x)) in enumerate(places.items()):
        window = np.s_[y : y + 96, x : x + 96]
        for axes, flow in zip(all_axes[3 * row :], flows.values(), strict=False):
            fields.needles(axes, pair.first[window], flow[window], gain=3, width=0.009)
        errors = {name: score(flows[name][window], pair.truth[window])["ae"] for name in ("SAD", "kNN")}
        yield Claim(
            {
                "occlusion": "kNN errs less than SAD at an occlusion.",
                "texture": "kNN errs less than SAD on dense texture.",
            }[place],
            "a lower mean angular error in the close-up",
            "shown in a picture",
            listed(errors, " deg"),
            [errors["kNN"] < errors["SAD"]],
            notes,
        )
    yield Figure("close-ups", "Vectors at three times their length, at an occlusion and on dense texture.", figure)
