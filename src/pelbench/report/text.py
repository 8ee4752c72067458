"""Keeping any name plain text in Markdown and HTML."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from urllib.parse import urlencode

import jinja2

from pelbench.core.files import slug


@lru_cache(1 << 14)
def markdown(text: str) -> str:
    entities = " ".join(text.split()).replace("&", "&amp;").replace(">", "&gt;")
    entities = re.sub("<(?! )", "&lt;", entities)  # before a space it opens no tag, and "p < 0.05" stays readable
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", entities)


def listed(items: Iterable[str]) -> str:
    """Such as "A, B and C"."""
    *others, last = items = list(items) or [""]
    if any("," in item for item in items):
        return f"{'; '.join(others)}; and {last}" if others else last
    return f"{', '.join(others)} and {last}" if others else last


@cache
def templates() -> jinja2.Environment:
    """Those named .html escape what they are given."""
    loader, escaping = jinja2.PackageLoader("pelbench.report"), jinja2.select_autoescape(["html"])
    environment = jinja2.Environment(loader=loader, autoescape=escaping, undefined=jinja2.StrictUndefined)
    environment.globals["verbatim"] = lambda name: loader.get_source(environment, name)[0]
    environment.globals["address"] = lambda **view: f"#{urlencode(view)}"
    environment.filters["slug"] = slug
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
