"""The base of all that is stored as JSON, and reading and writing it."""

import gzip
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict
from pydantic_core import from_json

from pelbench.core.files import write_whole
from pelbench.errors import InputError

FORMAT = 3  # of the files in a store, which docs/results.md describes


class Model(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants", defer_build=True)


class Stored(Model):
    """A file of its own. One named .gz is compressed, and so has a checksum that shows damage."""

    format: int = FORMAT

    def as_text(self) -> str:
        return json.dumps(self.model_dump(), separators=(",", ":"))

    def write(self, path: str | Path) -> None:
        text = self.as_text().encode()
        write_whole(Path(path), gzip.compress(text, 1, mtime=0) if str(path).endswith(".gz") else text)

    @classmethod
    def read(cls, path: str | Path, migrate: Callable[[dict[str, Any]], dict[str, Any]] = dict) -> Self | None:
        """None if the file is absent or damaged. `migrate` brings the content of an older format up to date."""
        try:
            content = Path(path).read_bytes()
            values = parsed(gzip.decompress(content) if str(path).endswith(".gz") else content)
            if values["format"] <= FORMAT:
                return cls.model_validate(values if values["format"] == FORMAT else migrate(values))
        except (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error):
            return None
        raise newer_format(path, values["format"])


def parsed(content: bytes) -> Any:
    try:
        return from_json(content)
    except ValueError as error:
        if "surrogate" not in str(error) and "hex escape" not in str(error):
            raise
    try:  # Python's parser is slower, but takes a file name that is not Unicode
        return json.loads(content)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def newer_format(path: object, version: int) -> InputError:
    return InputError(f"{path} has format {version}, from a newer pelbench; this one reads {FORMAT}")


def plain(value: Any) -> Any:
    """As it comes back from JSON, with text for what JSON lacks."""
    return json.loads(json.dumps(value, default=str))
