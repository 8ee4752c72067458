"""Checking a plugin's parameters against the annotations in its signature."""

import inspect
from contextlib import suppress
from functools import lru_cache
from typing import Any, get_type_hints

from pydantic import AfterValidator, ConfigDict, TypeAdapter, ValidationError

from pelbench.core.sizes import parse_size
from pelbench.errors import InputError, cause_of, unknown_name
from pelbench.plugins.declaring import load, names
from pelbench.plugins.discovery import SUPPLIED, discover
from pelbench.plugins.plugin import Plugin

# Any method takes these settings. One evens out the light in its frames, and one derives a confidence for its flow.
SETTINGS = NORMALISE, CONFIDENCE = "normalise", "confidence"
_ANYTHING: TypeAdapter[Any] = TypeAdapter(Any)


class Part(str):
    """The name of a criterion or a search, with the values of its own parameters."""

    parameters: tuple[tuple[str, Any], ...] = ()


def name_of(kind: str) -> AfterValidator:
    """For `Annotated[str, name_of("search")]`: the value must name a plugin of that kind."""

    def check(name: str) -> str:
        if not _exists(kind, name):
            raise unknown_name(kind, name, names(kind))
        return name

    return AfterValidator(check)


def _exists(kind: str, name: str) -> bool:
    """A file may have been added since the last look, as from a notebook."""
    return name in discover(kind) or name in names(kind) or name in discover(kind, refresh=True)


def resolve(plugin: Plugin, given: dict[str, Any]) -> dict[str, Any]:
    """Every parameter of the plugin: the given values, checked, and the defaults."""
    defaults, adapters = _signature(plugin)
    values, parts = dict(defaults), _parts(plugin, given)
    lent = {name for part in parts.values() for name in _signature(part)[1]}
    if "family" in plugin.options:
        adapters = {name: TypeAdapter(bool) for name in SETTINGS if name in given and name not in lent} | adapters
    if plugin.name == "command":  # its other parameters fill placeholders
        adapters = dict.fromkeys(given, _ANYTHING) | adapters
    for name, value in given.items():
        if name not in adapters and name in lent:
            continue
        if name not in adapters:
            raise InputError(f"{plugin.name}: {unknown_name('parameter', name, {*adapters, *lent})}")
        try:
            values[name] = _validated(adapters[name], value, defaults.get(name))
        except ValidationError as error:
            causes = dict.fromkeys(map(cause_of, error.errors()))
            raise InputError(f"{plugin.name}: {name}={value!r}: {'; or '.join(causes)}") from None
    if missing := adapters.keys() - values.keys():
        raise InputError(f"{plugin.name} needs the parameter {', '.join(sorted(missing))}")
    for kind, part in parts.items():
        own = resolve(part, {name: given[name] for name in _signature(part)[1] if name in given})
        values[kind] = Part(part.name)
        values[kind].parameters = tuple((name, _frozen(own[name])) for name in _signature(part)[1])
    if check := plugin.options.get("check"):
        check(values)
    return values


def check_parameters(method: str, parameters: dict[str, Any]) -> None:
    """Raise unless a method exists and takes these parameters, without running it.

    A method that builds on another can call this from its ``@method(check=...)``, so that a mistake is found before
    any job starts.

    Parameters
    ----------
    method : str
        A name from `pelbench.list_methods`.
    parameters : dict
        The values to give it, by name.

    Raises
    ------
    InputError
        With the name or the value that is wrong.

    Examples
    --------
    >>> from pelbench.kit import check_parameters
    >>> check_parameters("horn-schunck", {"iterations": 0})
    Traceback (most recent call last):
    pelbench.errors.InputError: horn-schunck: iterations=0: Input should be greater than 0
    """
    resolve(load("method", method), parameters)


def take_settings(plugin: Plugin, values: dict[str, Any]) -> set[str]:
    """Remove the SETTINGS from resolved values, and give those that are on. A method's own parameter is no setting."""
    own = _signature(plugin)[1]
    return {name for name in SETTINGS if name not in own and values.pop(name, False)}


def defaults_of(plugin: Plugin) -> dict[str, Any]:
    return _signature(plugin)[0]


def tuning_of(plugin: Plugin, parameters: dict[str, Any]) -> list[str]:
    """The data that a method declares it was tuned on, with these parameters."""
    declared = plugin.options["tuned_on"]
    declared = declared(resolve(plugin, parameters)) if callable(declared) else declared
    return [declared] if isinstance(declared, str) else list(map(str, declared))


def names_of(plugin: Plugin) -> list[str]:
    """Its parameters, with or without a default."""
    return list(_signature(plugin)[1])


def allowed_values(plugin: Plugin) -> dict[str, str]:
    """For each parameter, the choices or the limits that its annotation sets, such as "> 0"; else ""."""
    return {name: _allowed(adapter.core_schema) for name, adapter in _signature(plugin)[1].items()}


def _allowed(schema: Any) -> str:
    if schema["type"] == "literal":
        return ", ".join(map(str, schema["expected"]))
    if schema["type"] == "nullable" and (inner := _allowed(schema["schema"])):
        return f"{inner}, or None"
    signs = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}
    return " and ".join(f"{sign} {schema[key]}" for key, sign in signs.items() if key in schema)


def _parts(plugin: Plugin, given: dict[str, Any]) -> dict[str, Plugin]:
    """The criterion and the search that are chosen, if they have parameters. Those are set beside the method's own."""
    parts, (defaults, adapters) = {}, _signature(plugin)
    for kind in {"criterion", "search"} & given.keys() & adapters.keys():
        name, default = given[kind], defaults.get(kind)
        if isinstance(name, str) and (default is None or default in discover(kind)) and _exists(kind, name):
            parts[kind] = load(kind, name)
    return {kind: part for kind, part in parts.items() if _signature(part)[1]}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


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


@lru_cache(1024)
def _signature(plugin: Plugin) -> tuple[dict[str, Any], dict[str, TypeAdapter[Any]]]:
    """The defaults of a plugin's parameters, and the checker of each."""
    function = getattr(plugin.function, "py_func", plugin.function)
    annotated = getattr(function, "func", function)  # of a functools.partial
    hints = get_type_hints(annotated, include_extras=True) if hasattr(annotated, "__annotations__") else {}
    listed = list(inspect.signature(function).parameters.values())
    if "family" in plugin.options:  # all that a method takes after its two frames
        listed = [each for each in listed if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        settable = [each for place, each in enumerate(listed) if place >= 2 or each.kind is each.KEYWORD_ONLY]
        settable = [each for each in settable if each.name not in SUPPLIED]
    else:
        settable = [each for each in listed if each.kind is each.KEYWORD_ONLY or each.default is not each.empty]
    defaults = {parameter.name: parameter.default for parameter in settable if parameter.default is not parameter.empty}
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    return defaults, {each.name: TypeAdapter(hints.get(each.name, Any), config=config) for each in settable}
