"""Which sequences show the same scene, and which a method was tuned on."""

from collections.abc import Iterable

from pelbench.packs.description import OTHER_SEEDS, Method
from pelbench.report.results import Place, Results
from pelbench.report.text import listed


def _names_of(results: Results, dataset: str) -> list[str]:
    """Those under which a dataset's frames are known, the most original last."""
    described = results.datasets[dataset]
    source = described.parameters.get("source") or dataset
    # Another seed draws other scenes than the plugin's own name stands for.
    plugins = [] if described.is_redrawn else [described.plugin]
    return [*plugins, dataset, str(source.get("dataset")) if isinstance(source, dict) else str(source)]


def scenes_of(results: Results, places: Iterable[Place]) -> list[tuple[str, str]]:
    """For each sequence, whole or in part, a key that it shares with the other variants of its scene."""
    if "scenes" not in results.memo:
        scenes = results.memo["scenes"] = {}
        for name, dataset in results.datasets.items():
            origin = _names_of(results, name)[-1]
            for part, each in dataset.sequences.items():
                elsewhere, _, scene = each.scene.rpartition("/")
                key = elsewhere or origin, scene or each.whole or part
                scenes[name, part] = scenes[name, each.whole or part] = key
    return [results.memo["scenes"][place] for place in places]


def tuned_on(results: Results, places: Iterable[Place]) -> set[str]:
    """The methods whose parameters were chosen on any of these sequences, or on the data behind them."""
    if "tuned" not in results.memo:
        tuned = results.memo["tuned"] = {}
        for name, dataset in results.datasets.items():
            origins = _names_of(results, name)
            for part, each in dataset.sequences.items():
                entries = {*origins, *(f"{origin}/{each.whole or part}" for origin in origins)}
                methods = {method for method, own in results.methods.items() if entries.intersection(own.tuned_on)}
                tuned[name, part] = tuned[name, each.whole or part] = methods
    return set().union(*(results.memo["tuned"][place] for place in places))


def knows_generator(results: Results, method: str, dataset: str) -> bool:
    """Whether it was tuned on other scenes from the generator that drew this dataset."""
    described = results.datasets[dataset]
    own = [each.partition("/") for each in results.methods[method].tuned_on]
    return any(name == described.plugin and (described.is_redrawn or part == OTHER_SEEDS) for name, _, part in own)


def tuning_data(method: Method) -> str:
    """What it was tuned on, in words."""
    texts = []
    for entry in method.tuned_on:
        name, _, part = entry.partition("/")
        title = method.data_labels.get(name) or name
        if part == OTHER_SEEDS:
            texts.append(other_scenes(title))
        else:
            texts.append(f"part of {title}" if part else title)
    return listed(dict.fromkeys(texts))


def other_scenes(title: str) -> str:
    return f"other scenes from the generator of {title}"
