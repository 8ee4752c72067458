"""Whether the derived confidence knows where the main methods are wrong."""

import numpy as np
import pandas as pd

from pelbench import study
from pelbench.metrics.confidence import DROPPED, curves
from pelbench.report import Figure, Findings, Results, Table
from pelbench.report.figures import plots

COMPARED = ["wide-flow", "cpm-flow", "fast-flow", "tv-l1", "opencv-dis", "full-qpel"]
DATASETS = {"Sintel": {"dataset": "sintel-sample", "substitute": {"dataset": "rushing"}}}
METRICS = ["ee", "ause", "occlusion-f1"]


@study(
    title="Where a flow can be trusted",
    paper="ilg2018",
    runs=[{"methods": COMPARED, "datasets": DATASETS, "metrics": METRICS, "store_flows": True}],
)
def confidence(results: Results) -> Findings:
    """Sparsification: the error that is left as the least confident pixels are dropped."""
    (dataset,) = DATASETS
    notes = [*results.caveats(dataset), "The weights of the confidence were fitted partly on the Sintel sample."]
    table = pd.DataFrame({results.label(metric): results.mean(dataset, metric) for metric in METRICS})
    better = {results.label(metric): results.metrics[metric].better for metric in METRICS}
    caption = "The derived confidence as a predictor of the error (AUSE) and of occlusion (F1)."
    yield Table("scores", caption, table.rename_axis("Method"), better, digits=3, notes=notes)

    dropped, left, order = "Pixels dropped (%)", "EE left, over EE of all", "Dropped by"
    sequences, parts = results.datasets[dataset].sequences, []
    pairs = [pair for sequence in sequences for pair in results.pairs(dataset, sequence)]
    for method in results.methods:
        flows = (result for sequence in sequences for result in results.flows(dataset, sequence, method))
        found = [both for pair, result in zip(pairs, flows, strict=True) if (both := curves(pair, result))]
        for name, curve in zip(("Confidence", "True error"), np.mean(found, axis=0), strict=True):
            parts.append(
                pd.DataFrame({"Method": results.title(method), order: name, dropped: 100 * DROPPED, left: curve})
            )
    figure = plots.curves(pd.concat(parts), dropped, left, order, "Method", markers=False)
    caption = "Sparsification curves, as means over the pairs. AUSE is the area between each two; chance stays at 1."
    yield Figure("sparsification", " ".join([caption, *notes]), figure)
