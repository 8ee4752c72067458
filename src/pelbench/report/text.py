"""Keeping any name plain text in LaTeX, Markdown and CSV."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path

import pandas as pd

from pelbench.files import replacing

# Each character is followed by the name of its LaTeX command.
_LETTERS = "ßss øo ØO æae ÆAE œoe ŒOE łl ŁL ıi"
_SYMBOLS = (
    "±pm ×times ≤leq ≥geq ↑uparrow ↓downarrow †dagger ‡ddagger §S ≈approx αalpha βbeta γgamma δdelta λlambda μmu σsigma"
)
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # these would be read as arguments of a row's \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "—": "---",
    "’": "'",
    **{pair[0]: f"\\{pair[1:]}{{}}" for pair in _LETTERS.split()},
    **{pair[0]: f"$\\{pair[1:]}$" for pair in _SYMBOLS.split()},
    "°": r"$^\circ$",
    "²": "$^2$",
    "−": "$-$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)


def latex_characters(text: str) -> dict[str, str]:
    """The code for each of its characters that needs any."""
    return {each: code for each in sorted(set(text)) if (code := _latex_character(each)) != each}


@lru_cache(1 << 14)
def latex(text: str) -> str:
    """Text that pdflatex sets with no package. A character that it lacks is shown by its code point."""
    # Two hyphens would join into a dash.
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))
    return "{}".join("".join(map(_latex_character, part)) for part in parts)


def _latex_character(character: str) -> str:
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    if character.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not (base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks)):
        return f"(U+{ord(character):04X})"
    for mark in marks:
        base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base


@lru_cache(1 << 14)
def markdown(text: str) -> str:
    entities = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", entities)


def spreadsheet(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]", value) and not re.fullmatch(r"[+-]?[\d.]+", value)
    return f"'{value}" if is_formula else value


def csv_text(frame: pd.DataFrame, path: Path | None = None) -> str:
    safe = frame.rename(columns=spreadsheet)
    for column in safe.select_dtypes(exclude="number"):
        if formulas := {
            text: spreadsheet(text) for text in safe[column].dropna().unique() if spreadsheet(text) != text
        }:
            safe[column] = safe[column].astype(object).replace(formulas)
    return safe.to_csv(path, index=False, float_format="%.8g", lineterminator="\n") or ""


def write_csv(frame: pd.DataFrame, path: Path) -> Path:
    with replacing(path) as partial:
        csv_text(frame, partial)
    return path
