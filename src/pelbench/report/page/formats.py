"""The pieces from which the page's script puts a narrowed table together, in each format. ZZNAMEZZ marks a gap."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from pelbench.packs.pack import spreadsheet
from pelbench.report.tables import formats as table_formats
from pelbench.report.tables import latex as table_latex
from pelbench.report.text import markdown


def formats(texts: Iterable[str], signs: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`texts` has every caption, note, heading, name and cell that the page can show."""
    texts, signs = sorted(text for text in set(texts) if not re.fullmatch(r"[\d.]+", text)), sorted(set(signs))

    def codes(render: Callable[[str], str]) -> dict[str, str]:
        return {text: code for text in texts if (code := render(text)) != text}

    gaps = {name: f"ZZ{name.upper()}ZZ" for name in ("caption", "label", "head", "body", "notes")}
    floats = [
        table_latex.as_float(is_narrow=is_narrow, is_roomy=False, formats="lZZFORMATSZZ", **gaps)
        for is_narrow in (True, False)
    ]
    tex = {
        "preamble": table_latex.PREAMBLE,
        "frames": floats,
        "most_rows": 42,
        "row": "ZZCELLSZZ \\\\",
        "between": " & ",
        "between_notes": " ",
        "aligned": ["p{12em}", "r"],
        "places": [place.format("ZZTEXTZZ") for place in table_latex.PLACES],
        "spread": table_latex.SPREAD,
        "signs": {each: table_latex.cell_signs(each).removeprefix("\\rlap") for each in signs},
        "codes": codes(table_latex.cell_text),
    }
    md = {
        "preamble": "",
        "frames": ["ZZCAPTIONZZ\n\nZZHEADZZ\n| :-- |ZZFORMATSZZ\nZZBODYZZ\n\nZZNOTESZZ\n"] * 2,
        "row": "| ZZCELLSZZ |",
        "between": " | ",
        "between_notes": "\n\n",
        "aligned": [" :-- |", " --: |"],
        "places": [place.format("ZZTEXTZZ") for place in table_formats.PLACES],
        "spread": " ± ",
        "signs": {each: markdown(each) for each in signs},
        "codes": codes(markdown),
    }
    csv = md | {
        "frames": ["ZZHEADZZ\nZZBODYZZ\n"] * 2,
        "row": '"ZZCELLSZZ","ZZREMARKSZZ"',
        "between": '","',
        "places": ["ZZTEXTZZ"] * 3,
        "signs": {},
        "codes": codes(lambda text: "" if text == "–" else spreadsheet(text).replace('"', '""')),
    }
    return {"tex": tex, "md": md, "csv": csv}
