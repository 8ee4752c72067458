"""The winners of `pelbench tune`. They are kept beside the config, so that they outlast the results."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from pelbench.core.digests import digest, outline
from pelbench.core.files import write_whole
from pelbench.core.locations import home
from pelbench.errors import InputError
from pelbench.packs.description import Method
from pelbench.plugins.discovery import find


class NotTuned(InputError):
    def __init__(self, message: str, plugin: str = "") -> None:
        super().__init__(message)
        self.plugin = plugin


class Winner(BaseModel):
    entry: dict[str, Any]  # what it adds to the entry of the method that was tuned
    state: str  # of that method, then


_FILE = TypeAdapter(dict[str, Winner])


def _read(path: Path) -> dict[str, Winner]:
    try:
        return _FILE.validate_json(path.read_bytes()) if path.exists() else {}
    except ValidationError:
        raise InputError(f"{path} is damaged; delete it, and run `pelbench tune` again") from None


def _path(tuning: str) -> Path:
    return Path("tuned", f"{tuning}.json")


def state_of(plugin: str, parameters: dict[str, Any]) -> str:
    """Changes with the code in a method's file, and with the parameters that its variant sets."""
    entry = find("method", plugin)
    own = {name: value for name, value in parameters.items() if name in entry.parameters}
    return digest(outline(entry.path.read_bytes()).key, own)


def save_winners(tuning: str, winners: dict[str, Winner], folder: Path = Path()) -> Path:
    """Those of other methods stay."""
    path = folder / _path(tuning)
    write_whole(path, _FILE.dump_json(_read(path) | winners, indent=1) + b"\n")
    return path


def winners_of_track(track: str, methods: dict[str, Method]) -> dict[str, dict[str, Any]]:
    """What tuning adds to the entry of each of these methods: pelbench's winners, and those in the working folder."""
    path = _path(track.replace(" ", "-").replace("/", "-"))
    shipped = {name: each for name, each in _read(home() / path).items() if name in methods and methods[name].is_ours}
    return {name: each.entry for name, each in (shipped | _read(path)).items() if name in methods}


def winner_of(tuning: str, method: str, entry: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """What tuning adds to the entry of a method, and a warning if the method has changed since."""
    command = f"`pelbench tune {method} --datasets ...{'' if tuning == 'tune' else f' --name {tuning}'}`"
    winner = (_read(home() / _path(tuning)) | _read(_path(tuning))).get(method)
    if winner is None:
        raise NotTuned(f"{_path(tuning)} has no winner for {method}; run {command} first", entry["method"])
    if winner.state != state_of(entry["method"], entry):
        return winner.entry, [f"{method} has changed since it was tuned; run {command} again."]
    return winner.entry, []
