"""A comparison's results: comparison.json and the CSV files, in a folder or in one zip file. None of it is code."""

import codecs
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pelbench.core.files import write_whole
from pelbench.core.locations import REFERENCE, reference_pack
from pelbench.errors import InputError
from pelbench.packs.description import PACK_FORMAT, Description
from pelbench.packs.model import parsed
from pelbench.packs.spreadsheets import as_typed, csv_text
from pelbench.packs.upgrading import upgrade_versions, upgraded

if TYPE_CHECKING:  # planning reads descriptions, and does without pandas
    import pandas as pd

DESCRIPTION = "comparison.json"
_CELL = ("dataset", "sequence", "method")
_SCORE = (*_CELL, "metric", "region", "statistic", "value")
COLUMNS = {
    "scores.csv": _SCORE,
    "runs.csv": (*_CELL, "status", "seconds", "message"),
    "series.csv": (*_CELL, "metric", "pair", "value"),  # of the sequences that have several pairs
    "damage.csv": _SCORE,  # of the damaged copies that serve robustness curves
    "tuned.csv": _SCORE,  # of each method with the parameters that it was tuned to on the dataset's track
}
_NUMBERS = ("value", "seconds", "pair")
_ALWAYS = ("scores.csv", "runs.csv")  # the others are left out when they have no rows
# Unpacked: in all, and beyond the first 20 MB, for each byte of the zip file. A real pack has about 15.
MOST_BYTES, MOST_SWELLING = 500_000_000, 50
Source = str | PathLike[str]


@dataclass
class Pack:
    """`tables` has the rows of each CSV file. Their text is categorical."""

    description: Description
    tables: dict[str, "pd.DataFrame"]
    name: str = ""  # of the file or folder that it was read from

    @classmethod
    def of(cls, description: Description, rows: dict[str, Any]) -> "Pack":
        import pandas as pd

        tables = {name: pd.DataFrame(rows[name], columns=COLUMNS[name]).astype(_kinds(name)) for name in COLUMNS}
        return cls(description, tables)

    def _files(self) -> Iterator[tuple[str, bytes]]:
        self.description.rows = {name: len(table) for name, table in self.tables.items()}
        for name, table in self.tables.items():
            if name in _ALWAYS or len(table):
                yield name, csv_text(table).encode(errors="surrogateescape")
        yield DESCRIPTION, self.description.as_text().encode()

    def write_folder(self, folder: Path) -> None:
        for name in COLUMNS:
            (folder / name).unlink(missing_ok=True)
        for name, content in self._files():
            write_whole(folder / name, content)

    def as_zip(self) -> bytes:
        """The same results give the same bytes."""
        zipped = io.BytesIO()
        with zipfile.ZipFile(zipped, "w") as archive:
            for name, content in self._files():
                member = zipfile.ZipInfo(name)
                member.external_attr = 0o644 << 16
                archive.writestr(member, content, zipfile.ZIP_DEFLATED, 9)
        return zipped.getvalue()


def _kinds(file: str) -> dict[str, Any]:
    return {column: float if column in _NUMBERS else "category" for column in COLUMNS[file]}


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
    content = _read(source, DESCRIPTION)
    try:
        values = parsed(content.removeprefix(codecs.BOM_UTF8))
        if values["format"] > PACK_FORMAT:
            raise InputError(
                f"{source} has format {values['format']}, from a newer pelbench; this one reads {PACK_FORMAT}"
            )
        if values["format"] < PACK_FORMAT:
            values = upgraded(values) | {"format": PACK_FORMAT}
        return Description.model_validate(values)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise _damaged(source, f"{DESCRIPTION}: {error}") from None


def read_pack(source: Source) -> Pack:
    description, tables = read_description(source), {}
    for name, columns in COLUMNS.items():
        is_there = name in _ALWAYS or description.rows.get(name)
        content = _read(source, name) if is_there else f"{','.join(columns)}\n".encode()
        try:
            tables[name] = _table(name, content, description)
        except ValueError as error:
            raise _damaged(source, f"{name}: {error}") from None
    upgrade_versions(description, tables)
    return Pack(description, tables, Path(source).resolve().name)


def _table(name: str, content: bytes, description: Description) -> "pd.DataFrame":
    import pandas as pd

    blanks = {"keep_default_na": False, "na_values": dict.fromkeys(_NUMBERS, ("",))}
    table = pd.read_csv(io.BytesIO(content), dtype=_kinds(name), encoding_errors="surrogateescape", **blanks)
    if tuple(table) != COLUMNS[name] or len(table) != description.rows.get(name, 0) or not content.endswith(b"\n"):
        raise ValueError("it has other columns, or other rows than comparison.json counts")
    for column in table.select_dtypes("category"):
        table[column] = table[column].cat.rename_categories(as_typed)
    if table.duplicated([column for column in table if column in (*_SCORE[:-1], "pair")]).any():
        raise ValueError("it has a row twice")
    for column, known in (("method", description.methods), ("dataset", description.datasets)):
        if not table[column].cat.categories.isin(list(known)).all():
            raise ValueError(f"it has a {column} that comparison.json does not describe")
    return table


def _read(source: Source, name: str) -> bytes:
    path = locate(source)
    try:
        if path.is_dir():
            return (path / name).read_bytes()
        with zipfile.ZipFile(path) as archive:
            limit = min(MOST_BYTES, 20_000_000 + MOST_SWELLING * path.stat().st_size)
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise InputError(f"{source}: unpacks to more than the limit for its size, {limit:,} bytes")
            return archive.read(name)
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _damaged(source, str(error).strip('"')) from None


def _damaged(source: Source, cause: str) -> InputError:
    return InputError(f"{source} is no pack, or is damaged: {' '.join(cause.split())[:200]}")
