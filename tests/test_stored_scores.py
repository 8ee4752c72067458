"""The scores of every built-in method and metric, which guard the versions in `pelbench.engine.store.versions`.

If a change to the harness moves them, raise the version of estimation or of scoring, so that no store keeps the old
numbers. If a change to a metric moves them, raise its `version`, so that older packs stop joining. List the correction
in the changelog. PELBENCH_ADD_SCORES=1 adds the rows that the table lacks.
"""

import os
import shutil
from pathlib import Path

import pandas as pd
from projects import Folder

from pelbench import Results

SCORES = Path(__file__).with_name("scores")
PLACE = ["dataset", "sequence", "method", "region", "statistic"]
# A peer's last digits depend on the processor, and its iterations amplify them. Our own methods' do not.
PEERS = ("opencv-", "skimage-", "x264")


def tolerance(method, metric):
    return 1e-4 if not method.startswith(PEERS) else 3e-3 if metric in ("ee", "ae") else 0.1


def test_built_in_scores_are_the_stored_ones(tmp_path):
    shutil.copy(SCORES / "config.yaml", tmp_path)
    (folder := Folder(tmp_path)).command("run", "--strict")
    scores = folder.csv("scores.csv")
    kept = ((scores.region == "all") & (scores.statistic == "mean")) | (scores.method == "block-matching")
    found = scores[kept].pivot(index=PLACE, columns="metric", values="value")
    stored = pd.read_csv(SCORES / "scores.csv", index_col=PLACE)
    if os.environ.get("PELBENCH_ADD_SCORES"):
        (stored := stored.combine_first(found)).to_csv(SCORES / "scores.csv", float_format="%.7g")
    now, before = (table.stack().dropna().to_dict() for table in (found, stored))
    assert now.keys() == before.keys()
    moved = {
        place: (value, now[place])
        for place, value in before.items()
        if abs(now[place] - value) > tolerance(place[2], place[-1]) * (abs(value) + 1e-3)
    }
    assert moved == {}
    assert all(each.version.isdigit() for each in Results(tmp_path).metrics.values())
