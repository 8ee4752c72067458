"""Whether the derived confidence knows where the main methods are wrong."""

from typing import Any

import numpy as np
import pandas as pd

import pelbench
from pelbench import Pair, Result, study
from pelbench.core.confidence import derive
from pelbench.core.types import Array
from pelbench.imaging.grey import greys
from pelbench.metrics.confidence import DROPPED, curves, occlusion_f1
from pelbench.report import Figure, Findings, Results, Table
from pelbench.report.figures import plots

SLOW, QUICK = ["wide-flow", "cpm-flow"], ["fast-flow", "tv-l1", "opencv-dis", "full-qpel"]
DATASET = "Sintel"
RUN = {"datasets": {DATASET: {"dataset": "sintel-sample", "substitute": {"dataset": "rushing"}}}, "metrics": ["ee"]}


def _judged(pair: Pair, flow: Array, plugin: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """The confidence is what `confidence=true` gives, but from the forward flow that the main run has found already."""
    backward = pelbench.estimate(pair.second, pair.first, plugin, **parameters).flow
    first, second = greys([pair.first, pair.second])
    result = Result(flow, confidence=derive(first, second, flow, backward))
    found = occlusion_f1(pair, result)
    return {"curves": curves(pair, result), "f1": found["all", "mean"] if found else np.nan}


@study(
    title="Where a flow can be trusted",
    paper="ilg2018",
    runs=[RUN | {"methods": SLOW, "store_flows": True}, RUN | {"methods": QUICK}],
)
def confidence(results: Results) -> Findings:
    """Sparsification: the error that is left as the least confident pixels are dropped."""
    dropped, left, order = "Pixels dropped (%)", "EE left, over EE of all", "Dropped by"
    pairs = {sequence: list(results.pairs(DATASET, sequence)) for sequence in results.datasets[DATASET].sequences}
    scores, parts = {}, []
    for name, method in results.methods.items():
        rows, both = [], []
        for sequence, own in pairs.items():
            for pair, result in zip(own, results.flows(DATASET, sequence, name), strict=True):
                judged = results.stored(_judged, pair, result.flow, method.plugin, method.parameters)
                both.append(judged["curves"])
                rows.append((sequence, np.subtract(*judged["curves"]).mean(), judged["f1"]))
        scores[name] = (
            pd.DataFrame(rows, columns=["sequence", "AUSE", "Occlusion F1"]).groupby("sequence").mean().mean()
        )
        for by, curve in zip(("Confidence", "True error"), np.mean(both, axis=0), strict=True):
            parts.append(pd.DataFrame({"Method": results.title(name), order: by, dropped: 100 * DROPPED, left: curve}))

    notes = [*results.caveats(DATASET), "The weights of the confidence were fitted partly on the Sintel sample."]
    table = pd.DataFrame(scores).T.rename_axis("Method")
    table.insert(0, results.label("ee"), results.mean(DATASET, "ee"))
    better = dict.fromkeys(table, "lower") | {"Occlusion F1": "higher"}
    caption = "The derived confidence as a predictor of the error (AUSE) and of occlusion (F1)."
    yield Table("scores", caption, table, better, digits=3, notes=notes)

    greys_by_order = {"Confidence": "black", "True error": "0.55"}
    figure = plots.curves(pd.concat(parts), dropped, left, order, "Method", markers=False, colours=greys_by_order)
    caption = "Sparsification curves, as means over the pairs. AUSE is the area between each two; chance stays at 1."
    yield Figure("sparsification", " ".join([caption, *notes]), figure)
