"""The current cells of a choice of methods and datasets, whichever run made them."""

from pelbench.engine.calls.listing import list_sequences
from pelbench.engine.plan import Planner
from pelbench.engine.store.manifest import Manifest
from pelbench.packs.selection import Comparison, Selection


def all_that_has_run(planner: Planner, chosen: Selection) -> Comparison:
    """Of the config's methods and datasets, or of those that are named."""
    catalogue = planner.catalogue
    methods = [name for name, each in catalogue.variants("method").items() if catalogue.has_run(each)]
    datasets = []
    for name, each in catalogue.variants("dataset").items():
        if catalogue.asker.was_asked(list_sequences, each.plugin, each.parameters):
            datasets.append(name)
    return Comparison(methods=chosen.methods or methods, datasets=chosen.datasets or datasets)


def current_cells(planner: Planner, chosen: Selection, metrics: list[str], *, may_borrow: bool = False) -> Manifest:
    """Those that have a current score by one of these metrics, or by any. With `may_borrow`, a name may be a pack's."""
    if may_borrow:
        methods = [name for name in chosen.methods or () if name in planner.catalogue.known("method")]
        datasets = [name for name in chosen.datasets or () if name in planner.catalogue.variants("dataset")]
        chosen = Selection(methods=methods, datasets=datasets)
    manifest = planner.plan(planner.describer.manifest(all_that_has_run(planner, chosen))).manifest
    manifest.picks = [pick for pick in manifest.picks if not metrics or set(metrics) - set(pick.unscored)]
    current = {name for pick in manifest.picks for name in (pick.method, pick.dataset)}
    absent = [name for name in [*manifest.methods, *manifest.datasets] if name not in current]
    manifest.notes, manifest.missing = [], []
    if absent and not may_borrow:
        manifest.note("advice", f"Left out, since they have no results that are up to date: {', '.join(absent)}.")
    having = Selection(
        methods=[name for name in manifest.methods if name in current],
        sequences=list(dict.fromkeys(f"{pick.dataset}/{pick.sequence}" for pick in manifest.picks)),
    )
    return manifest.narrowed(having)
