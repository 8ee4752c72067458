"""A MkDocs hook that writes the page of plugins from their docstrings, and links their names on other pages to it."""

import re
from collections.abc import Iterator
from typing import Any

from pelbench import plugins
from pelbench.engine.config import shipped_entries
from pelbench.engine.entries import expand
from pelbench.plugins.discovery import discover, is_built_in
from pelbench.plugins.parameters import allowed_values, defaults_of
from pelbench.report.bibliography import citation
from pelbench.report.results import FAMILIES
from pelbench.report.text import markdown

MARK = "<!-- catalogue -->"
# Fenced code, headings and links match first, so that no span inside them does.
CODE_SPANS = re.compile(r"```.*?```|^#[^\n]*|\[[^\[\]]*\]\([^)]*\)|`(?P<name>[^`]+)`", re.M | re.S)
ALSO_PARAMETERS = {"frames", "scenes"}
OTHER_KINDS = {
    "search": "Searches",
    "criterion": "Criteria",
    "dataset": "Datasets",
    "metric": "Metrics",
    "study": "Studies",
}


def on_page_markdown(text: str, **_: Any) -> str:
    if MARK in text:
        return text.replace(MARK, "\n\n".join(_catalogue()))
    return _with_links(text)


def _with_links(text: str) -> str:
    """The Markdown has no such links, since their targets exist only in the built site."""
    names = {plugin.name for kind in ("method", "dataset") for plugin in _built_in(kind)} - ALSO_PARAMETERS

    def link(found: re.Match[str]) -> str:
        name = found["name"]
        return f"[`{name}`](methods.md#{name})" if name in names else found[0]

    return CODE_SPANS.sub(link, text)


def _catalogue() -> Iterator[str]:
    methods = _built_in("method")
    for family, heading in FAMILIES.items():
        members = [each for each in methods if each.options["family"] == family]
        if members:
            yield f"## {heading} {{#family-{family}}}"
        for plugin in members:
            yield from _entry("method", plugin)
    for kind, heading in OTHER_KINDS.items():
        yield f"## {heading}"
        for plugin in _built_in(kind):
            yield from _entry(kind, plugin)


def _built_in(kind: str) -> list[plugins.Plugin]:
    return [plugins.load(kind, name) for name in discover(kind) if is_built_in(kind, name)]


def _text(doc: str) -> str:
    """A docstring's code spans stay code, and all else is plain text."""
    return "`".join(
        part if place % 2 else re.sub(r"([*_<\[\\])", r"\\\1", part) for place, part in enumerate(doc.split("`"))
    )


def _entry(kind: str, plugin: plugins.Plugin) -> Iterator[str]:
    options, name = plugin.options, plugin.name
    anchor = name if kind in ("method", "dataset") else f"{kind}-{name}"
    yield f"### `{name}` {{#{anchor}}}"
    allowed = {} if kind in ("metric", "study") else allowed_values(plugin)
    doc, meanings = discover(kind)[name].doc, {}
    if allowed:
        # A line such as "alpha, gamma: their meaning" explains parameters, and goes on until the next.
        names = "|".join(allowed)
        opening = rf"^((?:{names})(?:(?:,| and) (?:{names}))*): "
        explanation = re.compile(rf"{opening}(.*?)(?=\n\n|\n(?:{names})[\w, ]*: |\Z)", re.M | re.S)
        for listed, meaning in explanation.findall(doc):
            meanings |= dict.fromkeys(re.split(", | and ", listed), " ".join(meaning.split()))
        doc = explanation.sub("", doc)
    yield (f"**{markdown(options['label'])}.** " if options.get("label") else "") + _text(doc)
    if allowed:
        defaults = defaults_of(plugin)
        rows = ["| Parameter | Default | Meaning |", "|---|---|---|"]
        for key, limits in allowed.items():
            default = f"`{defaults[key]!r}`" if key in defaults else "required"
            meaning = _text(meanings.get(key, "")).replace("|", r"\|") + (f" ({markdown(limits)})" if limits else "")
            rows.append(f"| `{key}` | {default} | {meaning} |")
        yield "\n".join(rows)
    if options.get("paper"):
        yield f"Paper: {markdown(citation(options['paper']))}."
    if options.get("tuned_on") and not callable(options["tuned_on"]):
        yield f"Tuned on: {', '.join(f'`{each}`' for each in options['tuned_on'])}."
    if kind == "method":
        yield from _variants(name)


def _variants(method: str) -> Iterator[str]:
    rows = []
    for name, variant in expand("method", shipped_entries()).items():
        if variant.plugin == method:
            settings = ", ".join(f"`{key}={value}`" for key, value in variant.parameters.items())
            rows.append(f"| `{name}` | {markdown(variant.label)} | {settings} |")
    if rows:
        yield "\n".join(["| Variant | Label | Parameters |", "|---|---|---|", *rows])
