"""What a comparison with packs leaves to them, and which of their rows it runs again."""

from pelbench.engine.catalogue import Catalogue
from pelbench.engine.config import shipped_entries
from pelbench.engine.entries import expand
from pelbench.packs.description import Dataset, Description, Method
from pelbench.plugins.discovery import discover, is_built_in

_OF_A_ROW = {"plugin", "parameters", "depends", "label", "summary", "paper", "tuned_on", "trials"}


def is_left_to(packs: list[Description], catalogue: Catalogue, name: str, method: Method) -> bool:
    """Whether it is one of pelbench's own methods, and has never run here."""
    if not is_built_in("method", method.plugin) or catalogue.has_run(method):
        return False
    known = [pack.methods[name] for pack in packs if name in pack.methods]
    if name == method.plugin or name in shipped_entries():
        known += expand("method", {name: {}}).values()
    return any((each.plugin, each.parameters) == (method.plugin, method.parameters) for each in known)


def rows_to_run(pack: Description, catalogue: Catalogue, names: list[str]) -> dict[str, Method]:
    """The named ones that the working folder does not define."""
    methods = {}
    for name in filter(pack.methods.__contains__, names):
        row = pack.methods[name]
        if name in discover("method") or catalogue.config.methods.get(name) not in (None, shipped_entries().get(name)):
            continue
        row.check_runnable(name)
        methods[name] = Method(**row.model_dump(include=_OF_A_ROW))
    return methods


def data_of(pack: Description, catalogue: Catalogue) -> dict[str, Dataset]:
    """Those of pelbench's own with the pack's parameters, and any other that the working folder has by name."""
    datasets = {}
    for name, each in pack.datasets.items():
        if each.is_ours and not each.damage:
            datasets[name] = Dataset(plugin=each.plugin, parameters=each.parameters, chosen=list(each.sequences))
        elif name in catalogue.variants("dataset"):
            datasets[name] = catalogue.variants("dataset")[name]
    return datasets
