"""Which sequences show the same scene, and which a method was tuned on."""

from collections.abc import Iterable

import numpy as np

from pelbench.packs.description import OTHER_SEEDS, Method
from pelbench.report.results import Place, Results
from pelbench.report.text import listed

_ALIKE = 0.6  # the correlation of two coarse pictures
_MOST_COMPARED = 200


def _names_of(results: Results, dataset: str) -> list[str]:
    """Those under which a dataset's frames are known, the most original last."""
    described = results.datasets[dataset]
    source = described.parameters.get("source") or dataset
    # Another seed draws other scenes than the plugin's own name stands for.
    plugins = [] if described.is_redrawn else [described.plugin]
    return [*plugins, dataset, str(source.get("dataset")) if isinstance(source, dict) else str(source)]


def scenes_of(results: Results, places: Iterable[Place]) -> list[tuple[str, str]]:
    """For each sequence, whole or in part, a key that it shares with the other variants of its scene.

    Those are the ones that their datasets declare, and any that have the same true flow on a picture that looks alike.
    """
    if "scenes" not in results.memo:
        scenes: dict[Place, Place] = {}
        by_truth: dict[str, list[tuple[str, list[float], Place]]] = {}
        merged: dict[Place, Place] = {}
        for name, dataset in results.datasets.items():
            origin = _names_of(results, name)[-1]
            for part, each in dataset.sequences.items():
                elsewhere, _, scene = each.scene.rpartition("/")
                key = elsewhere or origin, scene or each.whole or part
                if len(each.sketch) > 7:
                    mean, deviation, spread, *look = each.sketch[4:]
                    earlier = by_truth.setdefault(f"{mean:.6g} {deviation:.6g}", [])
                    # Within a dataset, one shift of the whole frame is too little to tell a scene by.
                    others = [other for other in earlier[:_MOST_COMPARED] if spread or other[0] != name]
                    alike = (other for _, its, other in others if np.dot(look, its) > _ALIKE)
                    earlier.append((name, look, merged.setdefault(key, next(alike, key))))
                scenes[name, part] = scenes[name, each.whole or part] = merged.setdefault(key, key)
        results.memo["scenes"] = scenes
    return [results.memo["scenes"][place] for place in places]


def tuned_on(results: Results, places: Iterable[Place]) -> set[str]:
    """The methods whose parameters were chosen on the scene of any of these sequences, or on the data behind it."""
    if "tuned" not in results.memo:
        tuned, everywhere = results.memo.setdefault("tuned", {}), results.description.places()
        tuning = {
            name: {*each.tuned_on, *each.also_tuned_on} for name, each in results.methods.items() if each.tuned_on
        }
        for (dataset, part), scene in zip(everywhere, scenes_of(results, everywhere), strict=True):
            origins, whole = _names_of(results, dataset), results.datasets[dataset].sequences[part].whole or part
            entries = {*origins, *(f"{origin}/{whole}" for origin in origins)}
            tuned.setdefault(scene, set()).update(name for name, own in tuning.items() if own & entries)
    return set().union(*(results.memo["tuned"][scene] for scene in scenes_of(results, places)))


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
