"""Writing a step's tables, figures and other files, and only those that have changed."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from pelbench.core.digests import digest_of_bytes
from pelbench.core.files import slug, write_whole
from pelbench.packs.made import Made, Part
from pelbench.report.figures.plots import Figure, rendered
from pelbench.report.tables.formats import FORMATS, as_json
from pelbench.report.tables.table import Table


class File(NamedTuple):
    name: str  # inside the comparison's folder
    content: str | bytes


class Output:
    """`made` is the index of what has been added. `earlier` has the parts that the last run made."""

    def __init__(self, folder: Path, earlier: dict[str, Part]) -> None:
        self.folder, self._earlier, self.made = folder, earlier, Made()
        self._names: set[str] = set()
        self._waiting: dict[str, bytes] = {}

    def add(self, items: Iterable[Table | Figure | File], key: str = "", *, wait: bool = False) -> Part:
        """Write the items. If the last run wrote them under this key, keep its files, and never ask for the items.

        With `wait`, nothing is written before `release`.
        """
        part = self._earlier.get(key)
        if not part or self._names & part.files.keys() or not all(self._holds(*each) for each in part.files.items()):
            part = Part()
            for item in items:
                for name, content in self._files(item, part):
                    self._waiting[name] = content = content.encode() if isinstance(content, str) else content
                    part.files[name] = digest_of_bytes(content)
                    self._names.add(name)
        self._names.update(part.files)
        self.made.parts[key or str(len(self.made.parts))] = part
        if not wait:
            self.release()
        return part

    def release(self) -> None:
        for name, content in self._waiting.items():
            if not self._holds(name, digest_of_bytes(content)):
                write_whole(self.folder / name, content)
        self._waiting = {}

    def _holds(self, name: str, key: str) -> bool:
        with suppress(OSError), open(f"{self.folder}/{name}", "rb") as file:
            return digest_of_bytes(file.read()) == key
        return False

    def unused_name(self, item: Table | Figure) -> str:
        """The metric `ie` on a dataset `luma`, say, must not overwrite the table of the metric `ie-luma`."""
        form = "tables/{}.tex" if isinstance(item, Table) else "figures/{}.pdf"
        names = chain([item.name], (f"{item.name}-{number}" for number in count(2)))
        return next(name for name in names if form.format(slug(name)) not in self._names)

    def _files(self, item: Table | Figure | File, part: Part) -> list[File]:
        if isinstance(item, File):
            return [item]
        name = self.unused_name(item)
        if isinstance(item, Figure):
            part.figures[name] = item.caption
            return [File(f"figures/{slug(name)}.{suffix}", rendered(item.figure, suffix)) for suffix in ("png", "pdf")]
        table = replace(item, name=name).settled()
        part.tables.append(as_json(table))
        return [File(f"tables/{slug(name)}.{suffix}", render(table)) for suffix, render in FORMATS.items()]
