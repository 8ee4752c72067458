"""A comparison's results: comparison.json and the CSV files, in a folder or in one zip file. None of it is code."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pelbench.core.files import write_whole
from pelbench.core.locations import REFERENCE, reference_pack
from pelbench.errors import InputError
from pelbench.packs.description import PACK_FORMAT, Description
from pelbench.packs.model import parsed
from pelbench.packs.upgrading import upgraded

if TYPE_CHECKING:
    import pandas as pd

DESCRIPTION = "comparison.json"
_CELL = ("dataset", "sequence", "method")
_SCORE = (*_CELL, "metric", "region", "statistic", "value")
COLUMNS = {
    "scores.csv": _SCORE,
    "runs.csv": (*_CELL, "status", "seconds", "message"),
    "series.csv": (*_CELL, "metric", "pair", "value"),  # of the sequences that have several pairs
    "damage.csv": _SCORE,  # of the damaged copies that serve robustness curves
}
_NUMBERS = ("value", "seconds", "pair")
_ALWAYS = ("scores.csv", "runs.csv")  # the others are left out when they have no rows
MOST_BYTES = 2_000_000_000  # unpacked
Source = str | PathLike[str]


@dataclass
class Pack:
    """`texts` has the CSV files by name. Their numbers stay text here, so that passing them on changes no digit."""

    description: Description
    texts: dict[str, str]
    source: str = ""

    @classmethod
    def of(cls, description: Description, rows: dict[str, list[list[str]]]) -> "Pack":
        texts = {}
        for name, columns in COLUMNS.items():
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows([columns, *rows[name]])
            texts[name], description.rows[name] = text.getvalue(), len(rows[name])
        return cls(description, texts)

    def rows(self, name: str, datasets: Iterable[str] | None = None) -> list[list[str]]:
        """With `datasets`, at least theirs: most of a large pack then need not be parsed."""
        text = self.texts[name].partition("\n")[2]
        is_narrowed = datasets is not None and '"' not in text
        lines: Iterable[str] = io.StringIO(text, newline="")
        if is_narrowed:
            starts = tuple(f"{spreadsheet(each)}," for each in datasets or ())
            lines = (line for line in lines if line.startswith(starts))
        try:
            rows = list(csv.reader(lines))
        except csv.Error as error:
            raise self.damaged(f"{name}: {error}") from None
        count = text.count("\n") if is_narrowed else len(rows)
        if count != self.description.rows.get(name) or set(map(len, rows)) - {len(COLUMNS[name])}:
            raise self.damaged(f"{name} lacks some rows or columns")
        return rows

    def frame(self, *names: str) -> "pd.DataFrame":
        """The rows of files that have the same columns. Text is categorical."""
        import pandas as pd

        kinds = {column: float if column in _NUMBERS else "category" for column in COLUMNS[names[0]]}
        text = self.texts[names[0]] + "".join(self.texts[name].partition("\n")[2] for name in names[1:])
        blanks = {"keep_default_na": False, "na_values": dict.fromkeys(_NUMBERS, ("",))}
        try:
            content = io.BytesIO(text.encode(errors="surrogateescape"))
            rows = pd.read_csv(content, dtype=kinds, encoding_errors="surrogateescape", **blanks)
        except ValueError as error:
            raise self.damaged(f"{names[0]}: {str(error).strip()}") from None
        for column in rows.select_dtypes("category"):
            rows[column] = rows[column].cat.rename_categories(as_typed)
        described = self.description
        are_known = {*rows.method.cat.categories} <= {*described.methods} and {*rows.dataset.cat.categories} <= {
            *described.datasets
        }
        if len(rows) != sum(described.rows.get(name, 0) for name in names) or not are_known:
            raise self.damaged(f"{names[0]} does not have the rows that comparison.json describes")
        return rows

    def number(self, name: str, text: str) -> float:
        """An empty field is NaN."""
        try:
            return float(text or "nan")
        except ValueError:
            raise self.damaged(f"{name} has {text!r} for a number") from None

    def damaged(self, cause: str) -> InputError:
        return _damaged(self.source, cause)

    def _files(self) -> Iterator[tuple[str, str]]:
        yield from ((name, text) for name, text in self.texts.items() if name in _ALWAYS or self.description.rows[name])
        yield DESCRIPTION, self.description.as_text()

    def write_folder(self, folder: Path) -> list[Path]:
        files = dict(self._files())
        for name in self.texts.keys() - files.keys():
            (folder / name).unlink(missing_ok=True)
        for name, text in files.items():
            write_whole(folder / name, text.encode(errors="surrogateescape"))
        return [folder / name for name in files]

    def as_zip(self) -> bytes:
        """The same results give the same bytes."""
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, text in self._files():
                member = zipfile.ZipInfo(name)
                member.external_attr = 0o644 << 16
                archive.writestr(member, text.encode(errors="surrogateescape"), zipfile.ZIP_DEFLATED, 9)
        return content.getvalue()


def locate(source: Source) -> Path:
    """The zip file, or the folder with comparison.json, that `reference`, a file or a folder stands for."""
    path = reference_pack() if source == REFERENCE else Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path}: no such pack; name `{REFERENCE}`, a file from `pelbench pack`, or a results folder")
    if path.is_dir() and not (path / DESCRIPTION).exists():
        if not (path / "results" / DESCRIPTION).exists():
            raise InputError(f"{path} has no {DESCRIPTION}; `pelbench run scores` or `pelbench pack` there makes one")
        return path / "results"
    return path


def is_pack(source: Source) -> bool:
    """A zip file, or a folder of results that has no store in it or above it."""
    path = Path(source).expanduser()
    if source == REFERENCE or not path.is_dir():
        return source == REFERENCE or path.suffix.lower() != ".json"
    has_store = any((each / "store/manifests").is_dir() for each in (path.resolve(), *path.resolve().parents[:2]))
    return (path / DESCRIPTION).exists() and not has_store


def files_in(source: Source) -> list[Path]:
    path = locate(source)
    return [path / name for name in (DESCRIPTION, *COLUMNS)] if path.is_dir() else [path]


def read_description(source: Source) -> Description:
    (text,) = _read(source, [DESCRIPTION])
    try:
        values = parsed(text.encode(errors="surrogateescape"))
        if values["format"] > PACK_FORMAT:
            raise InputError(
                f"{source} has format {values['format']}, from a newer pelbench; this one reads {PACK_FORMAT}"
            )
        if values["format"] < PACK_FORMAT:
            values = upgraded(values) | {"format": PACK_FORMAT}
        return Description.model_validate(values)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(source, f"{DESCRIPTION}: {' '.join(str(error).split())[:150]}") from None


def read_pack(source: Source) -> Pack:
    description = read_description(source)
    names = [name for name in COLUMNS if name in _ALWAYS or description.rows.get(name)]
    texts = {name: f"{','.join(columns)}\n" for name, columns in COLUMNS.items()}
    for name, text in zip(names, _read(source, names), strict=True):
        is_cut = not text.endswith("\n") or text.count("\n") <= description.rows.get(name, 0)
        if is_cut or text.partition("\n")[0].strip() != texts[name].strip():
            raise _damaged(source, f"{name} has other columns, or is cut short")
        texts[name] = text
    return Pack(description, texts, str(source))


def _read(source: Source, names: Iterable[str]) -> list[str]:
    path = locate(source)
    try:
        if path.is_dir():
            contents = [(path / name).read_bytes() for name in names]
        else:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise InputError(f"{source}: unpacks to more than the limit of {MOST_BYTES:,} bytes")
                contents = [archive.read(name) for name in names]
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _damaged(source, str(error).strip('"')) from None
    return [content.decode("utf-8-sig", "surrogateescape") for content in contents]


def _damaged(source: Source, cause: str) -> InputError:
    return InputError(f"{source} is no pack, or is damaged: {cause}")


@lru_cache(1 << 14)
def spreadsheet(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if re.match(r"\s*[=+\-@]", text) and not re.fullmatch(r"[+-]?[\d.]+", text) else text


def as_typed(text: str) -> str:
    """Undoes `spreadsheet`."""
    return text[1:] if text[:1] == "'" and spreadsheet(text[1:]) == text else text
