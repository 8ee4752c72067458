"""The flow of another method, for the methods that fit models to one."""

from typing import Annotated, Any

from pelbench import Result, estimate, plugins
from pelbench.plugins.parameters import name_of, resolve
from pelbench.types import Array

Source = Annotated[str, name_of("method")]


def check_source(parameters: dict[str, Any]) -> None:
    resolve(plugins.load("method", parameters["field"]), parameters["field_parameters"] or {})


def source_flow(first: Array, second: Array, method: str, parameters: dict[str, Any] | None) -> Result:
    scale = 255 if max(first.max(), second.max()) <= 2 else 1  # frames near black would be taken for a scale of 0 to 1
    return estimate(first / scale, second / scale, method, **parameters or {})
