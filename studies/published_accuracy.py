"""Our optical-flow methods beside the figures that their authors published."""

import pandas as pd

from pelbench import score, study
from pelbench.report import Claim, Findings, Results, Table

SEQUENCES = ["Dimetrodon", "Grove2", "Grove3", "Hydrangea", "RubberWhale", "Urban2", "Urban3", "Venus"]
# Meinhardt-Llopis, Sánchez and Kondermann 2013, and Classic+NL-Fast in Sun, Roth and Black 2014.
MIDDLEBURY_EE = {
    "horn-schunck-pyramid": (0.151, 0.219, 0.847, 0.327, 0.241, 0.561, 1.071, 0.451),
    "classic-nl": (0.117, 0.098, 0.464, 0.151, 0.076, 0.210, 0.421, 0.233),
}
# Barron, Fleet and Beauchemin 1994, as Bruhn, Weickert and Schnörr quote them: angular error and density.
YOSEMITE = {"Horn-Schunck, original": (31.69, 100), "Horn-Schunck, smoothed": (9.78, 100), "Lucas-Kanade": (4.28, 35.1)}
SMOOTHED = {"derivatives": "five-point", "sigma": 1.5, "sigma_time": 1.5}
BARRON = {
    "Horn-Schunck, original": {"method": "horn-schunck", "alpha": 0.5},
    "Horn-Schunck, smoothed": {"method": "horn-schunck", "alpha": 0.5, **SMOOTHED},
    "Lucas-Kanade": {"method": "lucas-kanade", "radius": 2, "iterations": 1, "threshold": 1, **SMOOTHED},
    "Nagel": {"method": "nagel", "alpha": 0.5, **SMOOTHED},
}
BORDERS = dict.fromkeys(BARRON, 14) | {"Horn-Schunck, original": 4}  # pixels that Barron's programs leave out
NAGEL = 10.54  # the angular error that Barron's program for Nagel's method gives with these settings
WIDE = "The tolerance is wide because Barron's own programs give figures up to 14% from the published ones."
RUNS = [
    {"methods": list(MIDDLEBURY_EE), "datasets": {"middlebury": {"sequences": SEQUENCES}}, "metrics": ["ee"]},
    {
        "methods": BARRON,
        "datasets": {"yosemite": {"sequences": ["clouds"]}},
        "metrics": ["ae"],
        "store_flows": True,
    },
]


@study(title="Published accuracy of optical flow", runs=RUNS)
def published_accuracy(results: Results) -> Findings:
    """IPOL's Horn-Schunck and Classic+NL on Middlebury, and Barron's figures on Yosemite."""
    yield from middlebury(results)
    yield from yosemite(results)


def _absent(results: Results, dataset: str) -> str:
    return "" if dataset in results.datasets else f"{dataset} is missing, and no other data can stand in for a figure."


def middlebury(results: Results) -> Findings:
    ours, note = results.by_sequence("middlebury", "ee").reindex(columns=SEQUENCES), _absent(results, "middlebury")
    rows: dict[str, pd.Series] = {}
    for method, values in MIDDLEBURY_EE.items():
        published = pd.Series(values, SEQUENCES)
        label = results.title(method)
        rows |= {f"{label}, published": published, f"{label}, ours": ours.loc[method]}
        means = {"mean EE": published.mean()}, {"mean EE": ours.loc[method].mean(skipna=False)}
        yield Claim.near(
            f"{label} has its published mean EE on Middlebury.",
            *means,
            relative=0.05,
            note=note,
            evidence=["middlebury"],
        )
        each = published.to_dict(), ours.loc[method].to_dict()
        yield Claim.near(
            f"{label} has its published EE on each sequence.",
            *each,
            absolute=0.02,
            relative=0.1,
            note=note,
            evidence=["middlebury"],
        )
    table = pd.DataFrame(rows).T.rename_axis("Method")
    caption = "Endpoint error (px) on Middlebury's training set, published and ours."
    tuned = {(row, column) for row in rows for column in [*SEQUENCES, "Mean"]}
    notes = [note] if note else []
    yield Table("middlebury", caption, table.assign(Mean=table.mean(axis=1)), digits=3, notes=notes, tuned=tuned)


def _as_barron_scores(results: Results, name: str) -> dict[str, float]:
    truth, inner = next(results.pairs("yosemite", "clouds")).truth, slice(BORDERS[name], -BORDERS[name])
    assert truth is not None
    scores = score(next(results.flows("yosemite", "clouds", name)).flow[inner, inner], truth[inner, inner])
    return {"AE": scores["ae"], "Density": scores["density"]}


def yosemite(results: Results) -> Findings:
    absent = _absent(results, "yosemite")
    notes = [absent or "Scored as Barron's programs do: without a border of 14 px, or 4 for the original Horn-Schunck."]
    published = pd.DataFrame.from_dict(YOSEMITE | {"Nagel": (NAGEL, 100)}, "index", columns=["AE", "Density"])
    found = {} if absent else {name: _as_barron_scores(results, name) for name in BARRON}
    ours = pd.DataFrame(found, published.columns, published.index, dtype=float).T
    table = pd.concat([published.add_suffix(", published"), ours.add_suffix(", ours")], axis=1).sort_index(axis=1)
    table["AE, ours with the border"] = results.mean("yosemite", "ae")
    caption = "Yosemite with clouds: angular error (deg) and density (%), as Barron et al. found them and as we do."
    program = "Nagel's figure is not from the paper: it is what Barron's program gives."
    yield Table("yosemite", caption, table.rename_axis("Method"), digits=2, notes=[*notes, program])
    for name in YOSEMITE:
        figures = published.loc[name][: 2 if published.Density[name] < 100 else 1].to_dict()
        claim = f"Barron's Yosemite figure holds for {name}."
        yield Claim.near(claim, figures, ours.loc[name].to_dict(), relative=0.15, note=[*notes, WIDE])
    claim = "Nagel's method errs on Yosemite as Barron's program for it does."
    yield Claim.near(claim, {"AE": NAGEL}, ours.loc["Nagel"].to_dict(), relative=0.1, note=[*notes, program], ours=True)
