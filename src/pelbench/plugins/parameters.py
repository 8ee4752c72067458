"""Checking a plugin's parameters against the annotations in its signature."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, get_type_hints

from pydantic import AfterValidator, ConfigDict, TypeAdapter, ValidationError

from pelbench.errors import InputError, unknown_name
from pelbench.plugins.declaring import Plugin, names
from pelbench.plugins.discovery import SUPPLIED, discover
from pelbench.sizes import parse_size


def name_of(kind: str) -> AfterValidator:
    """For `Annotated[str, name_of("search")]`: the value must name a plugin of that kind."""

    def check(name: str) -> str:
        if name not in discover(kind) and name not in (choices := names(kind)):
            raise unknown_name(kind, name, choices)
        return name

    return AfterValidator(check)


def resolve(plugin: Plugin, given: dict[str, Any]) -> dict[str, Any]:
    """Every parameter of the plugin: the given values, checked, and the defaults."""
    defaults, adapters = _signature(plugin.function)
    values = dict(defaults)
    for name, value in given.items():
        if name not in adapters:
            raise InputError(f"{plugin.name}: {unknown_name('parameter', name, adapters)}")
        try:
            values[name] = _validated(adapters[name], value, defaults.get(name))
        except ValidationError as error:
            causes = dict.fromkeys(detail["msg"].removeprefix("Value error, ") for detail in error.errors())
            raise InputError(f"{plugin.name}: {name}={value!r}: {'; or '.join(causes)}") from None
    if missing := adapters.keys() - values.keys():
        raise InputError(f"{plugin.name} needs the parameter {', '.join(sorted(missing))}")
    if check := plugin.options.get("check"):
        check(values)
    return values


def _validated(adapter: TypeAdapter[Any], value: Any, default: Any) -> Any:
    """Text such as 352x288 may be a size. Without an annotation, `no` or 1_000 takes the type of the default."""
    if not isinstance(value, str):
        return adapter.validate_python(value)
    try:
        checked = adapter.validate_python(value)
    except ValidationError:
        if (size := parse_size(value)) is None:
            raise
        return adapter.validate_python(size)
    if adapter.core_schema["type"] == "any" and type(default) in (bool, int, float):
        with suppress(ValidationError):
            return TypeAdapter(type(default)).validate_python(value)
    return checked


@cache
def _signature(function: Callable[..., Any]) -> tuple[dict[str, Any], dict[str, TypeAdapter[Any]]]:
    hints = get_type_hints(function, include_extras=True)
    settable = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in SUPPLIED
        and (parameter.kind is parameter.KEYWORD_ONLY or parameter.default is not parameter.empty)
    ]
    defaults = {parameter.name: parameter.default for parameter in settable if parameter.default is not parameter.empty}
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    return defaults, {each.name: TypeAdapter(hints.get(each.name, Any), config=config) for each in settable}
