"""The flow of another method, for the methods that fit models to one."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from pelbench import Result, estimate, list_methods
from pelbench.kit import check_parameters


def _named(method: str) -> str:
    if method not in list_methods():  # so that a method which may never run is not imported
        check_parameters(method, {})
    return method


Source = Annotated[str, AfterValidator(_named)]


def check_source(parameters: dict[str, Any]) -> None:
    check_parameters(parameters["field"], parameters["field_parameters"] or {})


def source_flow(first: np.ndarray, second: np.ndarray, method: str, parameters: dict[str, Any] | None) -> Result:
    scale = 255 if max(first.max(), second.max()) <= 2 else 1  # frames near black would be taken for a scale of 0 to 1
    return estimate(first / scale, second / scale, method, **parameters or {})
