from matplotlib.figure import Figure as Canvas

from pelbench import study
from pelbench.report import Claim, Figure, Table

METHODS = {"whole": {"method": "block-matching"}, "quarter": {"method": "block-matching", "subpixel": 4}}
DATASETS = {"far": {"dataset": "xiph", "substitute": {"dataset": "squares"}}}
RUNS = [
    {"methods": METHODS, "datasets": DATASETS, "metrics": ["ee"], "store_flows": True},
    {"methods": ["zero"], "datasets": ["squares"], "metrics": ["ee", "ae"]},
]


@study(title="Does precision pay?", paper="none", runs=RUNS)
def my_paper(results):
    errors = results.by_sequence("far", "ee", region="all", statistic="mean")
    yield Table("ee", "Endpoint error (px).", errors, "lower", 3, notes=results.caveats("far"))
    canvas = Canvas()
    canvas.subplots().plot(results.series("far", "shift-1", "whole", "ee"))
    yield Figure("series", "Each pair's error.", canvas)
    pair, result = next(results.pairs("far", "shift-1")), next(results.flows("far", "shift-1", "whole"))
    yield Claim(
        "The study sees what the manual lists.",
        rule="every check holds",
        published="yes",
        measured=f"{results.mean('squares', 'ee')['zero']:.3f} px",
        checks=[
            results.is_substitute("far"),
            pair.truth.shape == result.flow.shape,
            results.mean("far", "seconds")["whole"] > 0,
            set(results.runs.status) == {"ok"},
            set(results.scores.metric) == {"ee", "ae"},
        ],
        note="a note",
    )
    yield Claim.near("No motion errs by one pixel.", {"zero": 1}, results.mean("squares", "ee").to_dict(), relative=0.1)
