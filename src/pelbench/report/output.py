"""Writing a step's tables, figures and other files."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from pelbench.core.digests import digest_of_bytes
from pelbench.core.files import slug, write_whole
from pelbench.packs.made import Made
from pelbench.report.figures.plots import Figure, rendered
from pelbench.report.tables.formats import FORMATS, as_json
from pelbench.report.tables.table import Table


class File(NamedTuple):
    name: str  # inside the comparison's folder
    content: str | bytes


class Output:
    """`made` is the index of what has been added."""

    def __init__(self, results: Path, folder: str) -> None:
        self.folder, self.made = results / folder, Made(folder=folder)

    def add(self, items: Iterable[Table | Figure | File]) -> None:
        for item in items:
            for name, content in self._files(item):
                data = content.encode() if isinstance(content, str) else content
                path = self.folder / name
                if not path.is_file() or path.read_bytes() != data:  # so that a paper's own build sees no change
                    write_whole(path, data)
                self.made.files[name] = digest_of_bytes(data)

    def unused_name(self, item: Table | Figure) -> str:
        """The metric `ie` on a dataset `luma`, say, must not overwrite the table of the metric `ie-luma`."""
        form = "tables/{}.tex" if isinstance(item, Table) else "figures/{}.png"
        names = chain([item.name], (f"{item.name}-{number}" for number in count(2)))
        return next(name for name in names if form.format(slug(name)) not in self.made.files)

    def _files(self, item: Table | Figure | File) -> list[File]:
        if isinstance(item, File):
            return [item]
        name = self.unused_name(item)
        if isinstance(item, Figure):
            self.made.figures[name] = item.caption
            return [File(f"figures/{slug(name)}.{suffix}", rendered(item.figure, suffix)) for suffix in ("png", "pdf")]
        table = replace(item, name=name)
        self.made.tables.append(as_json(table))
        return [File(f"tables/{slug(name)}.{suffix}", render(table)) for suffix, render in FORMATS.items()]
