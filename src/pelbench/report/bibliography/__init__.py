"""The BibTeX entries of the built-in methods, datasets and metrics."""

import re
from functools import cache

from pelbench.core.locations import PACKAGE


@cache
def entries() -> dict[str, str]:
    """Each entry's text, by key."""
    text = "\n".join(
        path.read_text(encoding="utf-8") for path in sorted((PACKAGE / "report/bibliography").glob("*.bib"))
    )
    return {match[1]: match[0].strip() for match in re.finditer(r"^@\w+\{([^,\s]+),.*?(?=^[@%]|\Z)", text, re.S | re.M)}


def keys(paper: str) -> list[str]:
    """A plugin's `paper` is BibTeX keys with commas between them, or else free text, which has none."""
    parts = [part.strip() for part in paper.split(",")]
    is_prose = " " in paper and any(part.isalpha() or part.isdigit() for part in set(parts) - entries().keys())
    return parts if not is_prose and all(re.fullmatch(r"\w[\w:./+-]*", part) for part in parts) else []


def as_bibtex() -> str:
    return "\n\n".join(entries().values()) + "\n"


def citation(paper: str) -> str:
    """A readable line for a key; any other text is returned as it is."""
    known = entries()
    if "," in paper and set(keys(paper)) & known.keys():
        return "; ".join(map(citation, keys(paper)))
    if paper not in known:
        return paper
    fields = dict(re.findall(r"^\s*(\w+)\s*=\s*\{(.*?)\},?\s*$", known[paper], re.S | re.M))
    parts = (
        fields.get(name, "").replace(r"{\o}", "ø")
        for name in ("author", "title", "journal", "booktitle", "institution", "year")
    )
    return " ".join(re.sub(r"\\.|[{}]", "", ". ".join(filter(None, parts))).split()).replace("..", ".")
