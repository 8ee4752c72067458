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
    "±pm ∓mp ×times ÷div ·cdot ⋅cdot ≤leq ≥geq ≠neq ≈approx ∼sim ≡equiv ∝propto ∞infty ∂partial ∇nabla ∑sum ∏prod ∫int"
    " √surd ∈in ∘circ ⊕oplus ⊗otimes ↑uparrow ↓downarrow →rightarrow ←leftarrow ↔leftrightarrow ⇒Rightarrow †dagger"
    " ‡ddagger §S ¶P •bullet ∗ast ⋆star ℓell ‖| ∆Delta"
    " αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda μmu νnu ξxi πpi"
    " ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega"
    " ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‐‑⁄", "ABEZHIKMNOPTXo--/", strict=True))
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
    "‘": "`",
    "“": "``",
    "”": "''",
    "′": "$'$",
    **_LOOKALIKES,
    **{pair[0]: f"\\{pair[1:]}{{}}" for pair in _LETTERS.split()},
    **{pair[0]: f"$\\{pair[1:]}$" for pair in _SYMBOLS.split()},
    "°": r"$^\circ$",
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
    if (plain := unicodedata.normalize("NFKC", character)) != character:  # such as µ, ², ₁, ½ and …
        code = "".join(map(_latex_character, plain))
        form = unicodedata.decomposition(character).partition(" ")[0]
        return {"<super>": f"\\textsuperscript{{{code}}}", "<sub>": f"\\textsubscript{{{code}}}"}.get(form, code)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not (marks and (base.isascii() or base in _LATEX) and all(mark in _ACCENTS for mark in marks)):
        return f"(U+{ord(character):04X})"
    base = _LATEX.get(base, base)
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
