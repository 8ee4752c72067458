"""The paragraph in which a paper says how its results were made."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pelbench import __version__
from pelbench.core.latex import breakable, latex
from pelbench.errors import some
from pelbench.packs.description import Machine, merged
from pelbench.packs.selection import Selection
from pelbench.report import bibliography
from pelbench.report.origins import tuning_data
from pelbench.report.output import File
from pelbench.report.results import Results
from pelbench.report.tables.marks import latex_title, pack_title
from pelbench.report.tables.table import BORROWED
from pelbench.report.text import listed, markdown

_LIBRARIES = {"pelbench": "pelbench", "python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}


@dataclass
class _Format:
    """How it writes plain text, the citation of some BibTeX keys, and a method's name."""

    text: Callable[[str], str]
    citation: str
    method: Callable[[str], str]
    most: int = 0  # methods to name in a list, if not all

    def cite(self, paper: str) -> str:
        keys = bibliography.keys(paper)
        return self.citation.format(",".join(keys)) if keys else ""

    def methods(self, names: Iterable[str]) -> str:
        return some(map(self.method, names), self.most) if self.most else listed(map(self.method, names))


def set_up_files(results: Results) -> list[File]:
    results = results.narrowed(Selection(methods=_shown_methods(results) or None))
    tex = _Format(
        latex, "~\\cite{{{}}}", lambda name: breakable(latex_title(results, name).replace(latex(BORROWED), ""))
    )
    md = _Format(markdown, " [{}]", lambda name: markdown(results.title(name).removesuffix(BORROWED)))
    # Names and numbers hyphenate badly, so TeX may stretch the spaces.
    paragraph = "\n".join([r"\begin{sloppypar}", *_sentences(results, tex), r"\end{sloppypar}"])
    return [
        File("tables/setup.tex", paragraph + "\n"),
        File("tables/setup.md", "\n".join(_sentences(results, md)) + "\n"),
    ]


def _shown_methods(results: Results) -> list[str]:
    """The comparison's own, and those that its tables and figures borrow."""
    comparison = results.description.comparison
    views = [*comparison.tables.values(), *comparison.figures.values()]
    named = {name for view in views for name in view.methods or results.methods} | {*(comparison.methods or ())}
    return [
        name
        for name, each in results.methods.items()
        if (name in named or not (each.pack and views)) and (name != "zero" or name in (comparison.methods or ()))
    ]


def _sentences(results: Results, form: _Format) -> Iterator[str]:
    yield f"We evaluate with pelbench {form.text(__version__)}{form.cite('pelbench')}."
    yield from _data(results, form)
    yield from _parameters(results, form)
    yield from _tuning(results, form)
    yield from _machines(results, form)


def _data(results: Results, form: _Format) -> Iterator[str]:
    by_split: dict[str, list[str]] = {}
    for name, dataset in results.datasets.items():
        pairs = sum(each.length for each in dataset.sequences.values())
        details = [f"{pairs} pair{'s' * (pairs != 1)}", *_settings(dataset.parameters), dataset.substitute]
        text = form.text(results.dataset_title(name)) + form.cite(dataset.paper)
        by_split.setdefault(dataset.split, []).append(f"{text} ({form.text(', '.join(filter(None, details)))})")
    for split, texts in sorted(by_split.items()):
        yield f"The {split} data are {listed(texts)}."
    tables = results.description.comparison.tables.values()
    shown = {metric for view in tables for metric in view.metrics_of()} or {results.error or results.prediction}
    metrics = [form.text(each.label) + form.cite(each.paper) for name, each in results.metrics.items() if name in shown]
    if metrics:
        yield f"We report {listed(metrics)}."


def _settings(parameters: dict[str, Any]) -> list[str]:
    """Where files lay on the author's disk is nothing to a reader."""
    return [f"{name} = {value}" for name, value in parameters.items() if name not in ("path", "folder")]


def _parameters(results: Results, form: _Format) -> Iterator[str]:
    """A user's own method has defaults that no reader can look up, so all its parameters are given."""
    settings, first_of = [], dict[str, str]()
    for name, method in results.methods.items():
        values, opening = method.parameters, ""
        if not method.is_ours:
            values, first = method.defaults | values, first_of.setdefault(method.plugin, name)
            if first != name:  # an ablation's rows are told by what they change
                before = results.methods[first].defaults | results.methods[first].parameters
                values = {key: value for key, value in values.items() if before.get(key) != value}
                opening = f"as {form.method(first)}, but "
        if own := _settings(values):
            settings.append(f"{form.method(name)} ({opening}{form.text(', '.join(own))})")
    yield f"Each method has one set of parameters for all sequences{': ' + listed(settings) if settings else ''}."
    if any(each.is_ours for each in results.methods.values()):
        yield f"All {'other ' * bool(settings)}parameters have pelbench's defaults."


def _tuning(results: Results, form: _Format) -> Iterator[str]:
    alike: dict[tuple[int, str], list[str]] = {}
    for name, method in results.methods.items():
        alike.setdefault((method.trials, tuning_data(method)), []).append(name)
    for (trials, data), names in sorted(alike.items(), reverse=True):
        who, is_one = form.methods(names), len(names) == 1
        if not data:
            yield f"{who} declare{'s' * is_one} no tuning."
            continue
        budget = f", with {trials} quasi-random trials{' each' * (not is_one)}" if trials else ""
        yield f"{who} {'was' if is_one else 'were'} tuned on {form.text(data)}{budget}."


def _machines(results: Results, form: _Format) -> Iterator[str]:
    by_pack: dict[str, list[str]] = {}
    for name, method in results.methods.items():
        by_pack.setdefault(method.pack, []).append(name)
    for pack, names in sorted(by_pack.items()):
        has_peers = any(results.methods[name].family in ("peer", "learned") for name in names)
        machines = merged(machine for name in names for machine in results.methods[name].machines)
        where = "; and on ".join(_described(each, has_peers) for each in machines)
        if pack:
            made = f", made on {where}" if where else ""
            yield f"The results of {form.methods(names)} are taken from {form.text(pack_title(pack) + made)}."
        elif where:
            yield f"{'The other' if len(by_pack) > 1 else 'All'} methods ran on {form.text(where)}."
    yield "A time is the processor time for one pair of frames, without compilation."
    yield from map(form.text, results.time_caveats())


def provenance(results: Results) -> list[str]:
    """For the page."""
    return list(_machines(results, _Format(str, "", results.title, most=3)))


def _described(machine: Machine, has_peers: bool) -> str:
    """Other libraries matter only where their own methods are compared."""
    names = [name for name in machine.versions if name in _LIBRARIES or has_peers]
    versions = ", ".join(f"{_LIBRARIES.get(name, name)} {machine.versions[name]}" for name in names)
    return (machine.device or machine.cpu) + (f" ({versions})" if versions else "")
