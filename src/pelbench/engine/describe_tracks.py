"""Which methods a track runs: those that sit it out, and each one's winner of equal tuning."""

from collections.abc import Iterator

from pelbench.engine.catalogue import Catalogue
from pelbench.engine.config import shipped_config
from pelbench.engine.entries import expand
from pelbench.engine.store.manifest import Manifest, Run
from pelbench.engine.winners import winners_of_track
from pelbench.errors import InputError, check_names
from pelbench.packs.description import Method
from pelbench.packs.selection import QUICK
from pelbench.plugins.trials import trial_name


def check_spelling(manifest: Manifest) -> None:
    spellings: dict[str, str] = {}
    for name, dataset in manifest.datasets.items():
        other = spellings.setdefault(dataset.track.lower().replace(" ", "-"), dataset.track)
        if other != dataset.track:
            raise InputError(f"datasets.{name}: the tracks {dataset.track!r} and {other!r} differ only in spelling")


def idle(catalogue: Catalogue, manifest: Manifest) -> dict[str, list[str]]:
    """The datasets that each method sits out."""
    config, found = catalogue.config, {}
    tracks = [*config.tracks, *shipped_config().tracks, *(each.track for each in manifest.datasets.values())]
    check_names("method in sit_out", config.sit_out, catalogue.known("method"))
    for method, names in config.sit_out.items():
        check_names("dataset or track in sit_out", names, [*catalogue.known("dataset"), *tracks])
        datasets = [name for name, each in manifest.datasets.items() if name in names or each.track in names]
        if datasets and method in manifest.methods:
            found[method] = datasets
    return found


def winners(catalogue: Catalogue, manifest: Manifest) -> Iterator[tuple[dict[str, Method], Run]]:
    """Each runs on the data that its track ranks by, and a classic method's also on the leading dataset."""
    comparison = manifest.comparison
    for track in dict.fromkeys(each.track for each in manifest.datasets.values() if each.track):
        own = {name: each for name, each in manifest.datasets.items() if each.track == track}
        ranked = [name for name, each in own.items() if each.split == "test"] or list(own)
        metrics = [name for name, each in manifest.metrics.items() if name in (own[ranked[0]].ranked_by, "density")]
        for name, entry in winners_of_track(track, manifest.methods).items():
            datasets = []
            for key, dataset in own.items():
                is_wanted = (key in ranked and comparison.name != QUICK) or (
                    dataset.leads and name in comparison.classics
                )
                if is_wanted and key not in manifest.idle.get(name, ()):
                    datasets.append(key)
            twin = trial_name(name, {"tuned": track})
            methods = expand("method", {twin: {"method": name, **entry}}, catalogue.config.methods)
            methods[twin].tuning = name, track
            if datasets:
                yield methods, Run(methods=[twin], datasets=datasets, metrics=metrics, store_flows=False)
