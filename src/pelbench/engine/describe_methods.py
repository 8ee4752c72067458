"""Completing a method's description from what its plugin declares."""

from difflib import get_close_matches

from pelbench.engine.calls.declarations import check_parameters
from pelbench.engine.catalogue import Catalogue, neighbourhood, texts_of
from pelbench.engine.worker import Failure
from pelbench.errors import InputError
from pelbench.packs.description import OTHER_SEEDS, Dataset, Description, Method
from pelbench.plugins.discovery import discover, find, is_built_in
from pelbench.plugins.parameters import CONFIDENCE


def described(catalogue: Catalogue, name: str, variant: Method) -> Method:
    entry, options = find("method", variant.plugin), catalogue.options("method", variant.plugin)
    method = variant.model_copy(deep=True)
    if name == variant.plugin and not variant.label:
        method.label = str(options["label"])
        method.latex_label = variant.latex_label or str(options["latex_label"])
    method.key, method.defaults = catalogue.key_of(variant), options["defaults"]
    fact = f"module:{entry.module}"
    method.code = {fact: catalogue.facts.now(fact)}
    method.looks_up, method.is_ours = bool(options["looks_up"]), is_built_in("method", variant.plugin)
    method.family, method.caveat = str(options["family"]), str(options["caveat"])
    settings = ", ".join(f"{key} = {value}" for key, value in variant.parameters.items())
    generic = f"{options['label'] or variant.plugin} with {settings}." if settings else entry.summary
    method.summary, method.doc = variant.summary or generic, entry.doc
    method.paper = variant.paper or _paper(catalogue, variant)
    reach = options["reach"] or (method.defaults | method.parameters).get("search_range")
    if method.family == "block" and isinstance(reach, int | float):
        method.reach = int(reach)
    try:
        _add_tuning(catalogue, method, [*_declared_tuning(catalogue, variant), *variant.tuned_on])
    except InputError as error:
        raise InputError(f"methods.{name}: {error}") from None
    return method


def with_confidence(method: Method) -> Method:
    if CONFIDENCE in find("method", method.plugin).parameters:
        return method
    return method.model_copy(update={"parameters": {CONFIDENCE: True} | method.parameters})


def _paper(catalogue: Catalogue, method: Method) -> str:
    """That of its criterion or its search, if either has one of its own."""
    own = catalogue.options("method", method.plugin)["paper"]
    for kind in ("criterion", "search"):
        part = str(method.parameters.get(kind))
        if part in discover(kind) and catalogue.options(kind, part)["paper"] != own:
            return str(catalogue.options(kind, part)["paper"])
    return str(own)


def _declared_tuning(catalogue: Catalogue, method: Method) -> list[str]:
    """What the plugin says it was tuned on, given the variant's parameters, which are checked on the way."""
    options = catalogue.options("method", method.plugin)
    declared = texts_of(options["tuned_on"])
    if not (method.parameters or find("method", method.plugin).required or options.get("tuning_varies")):
        return declared
    try:
        company = neighbourhood("method", method.plugin)
        return catalogue.asker.ask(company, check_parameters, method.plugin, method.parameters)
    except Failure as failure:  # a plugin that cannot be imported fails in its own cells
        if failure.phase == "parameters" and "InputError" in failure.raised:
            raise InputError(failure.message) from None
    return declared


def _add_tuning(catalogue: Catalogue, method: Method, entries: list[str]) -> None:
    """Each entry also stands for the same data under its other names.

    Whoever tunes on scenes of their own seed has learnt something about the generator's other scenes.
    """
    known, others = catalogue.variants("dataset"), []
    for entry in entries:
        name, slash, part = entry.partition("/")
        if name not in known:
            continue
        data = known[name]
        method.data_labels[name] = catalogue.label_of(name, data)
        if data.parameters and catalogue.is_redrawn(data):
            entries.append(f"{data.plugin}/{OTHER_SEEDS}")
        elif not find("dataset", data.plugin).required:
            others.append(data.plugin + slash + part)
        others += [key + slash + part for key, each in known.items() if _is_same(each, data)]
    method.tuned_on = list(dict.fromkeys(entries))
    method.also_tuned_on = [each for each in dict.fromkeys(others) if each not in entries]


def _is_same(one: Dataset, other: Dataset) -> bool:
    return (one.plugin, one.parameters) == (other.plugin, other.parameters)


def check_tuning(catalogue: Catalogue, description: Description, listed: dict[str, set[str]]) -> None:
    """A misspelt name would lose a method its star. One that is like no other is data that pelbench does not have."""
    known = catalogue.known("dataset")
    for name, method in description.methods.items():
        ours = _declared_tuning(catalogue, method) if method.is_shipped else []
        for entry in method.tuned_on:
            dataset, _, sequence = entry.partition("/")
            sequences = listed.get(dataset, ())
            is_known = dataset in known and (sequence in (*sequences, OTHER_SEEDS) or not sequences)
            if is_known or entry in known or entry in ours:
                continue
            choices = [f"{dataset}/{each}" for each in sequences] if dataset in known else known
            nearest = get_close_matches(entry.lower(), choices, n=1, cutoff=0.8)
            text = f"{name} is tuned on {entry!r}, which names no data here"
            if nearest and not method.trials:  # `tune` makes no typing mistakes
                raise InputError(f"{text}. Did you mean {nearest[0]!r}?")
            description.note("warning", f"{text}.")
