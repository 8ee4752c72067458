"""Any text as LaTeX that prints it."""

import re
import unicodedata
from functools import lru_cache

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


@lru_cache(1 << 14)
def latex(text: str) -> str:
    """Text that pdflatex sets with no package. A character that it lacks is shown by its code point."""
    # Two hyphens would join into a dash.
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))
    return "{}".join("".join(map(_latex_character, part)) for part in parts)


def breakable(code: str) -> str:
    """LaTeX in which a long name can break at the end of a line."""
    return re.sub(r"(\\_|/)", r"\1\\allowbreak{}", code)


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
