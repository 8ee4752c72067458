"""YAML 1.2 as people's editors save it, within stated limits."""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import Reader

from pelbench.errors import InputError

MOST_BYTES, DEEPEST, MOST_VALUES = 1_000_000, 20, 100_000
_ODD_SPACES = "\u00a0\u2002-\u200a\u202f\u205f\u3000"


class Spelt:
    """A number that remembers how it was typed, since 0001 may be the name of a folder."""

    text: str


class _Whole(int, Spelt): ...


class _Real(float, Spelt): ...


def as_typed(value: Any) -> Any:
    """A number, or those of a list, as text."""
    if isinstance(value, list):
        return list(map(as_typed, value))
    return value.text if isinstance(value, Spelt) else str(value) if type(value) is int else value


def read_yaml(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path}: is over the limit of {MOST_BYTES:,} bytes")
    try:
        text = content.decode(Reader(content).encoding or "utf-8")
    except YAMLError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}; save it as plain UTF-8 text") from None
    return parse_yaml(text, str(path))


def parse_yaml(text: str, source: str) -> Any:
    text, yaml = _tidied(text), YAML(typ="safe", pure=True)
    try:
        _check_limits(yaml.parse(text))
        root = YAML(typ="safe", pure=True).compose(text)
        return None if root is None else _value(root, yaml.constructor)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        hint = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        if "escape" in str(error.problem):
            hint = "; write a path with / or in single quotes"
        raise InputError(f"{source}, line {line}: {error.problem}{hint}") from None
    except (YAMLError, ValueError) as error:
        raise InputError(f"{source}: {' '.join(str(error).split())[:200]}") from None


def _tidied(text: str) -> str:
    """Spaces pasted from a web page become plain where they separate things; inside a name, they may be meant."""
    text = re.sub("[\u200b\ufeff]", "", text)
    separating = f"(?m)(?:^|(?<=[-:,{{\\[]))[ {_ODD_SPACES}]+|[ {_ODD_SPACES}]+(?=[#}}\\]]|\r?$)"
    text = re.sub(separating, lambda spaces: " " * len(spaces[0]), text)
    return re.sub(r"(?m)(?<=[^\s])[ \t]*\t[ \t]*(?=#|\r?$)|(?<=[:,])\t+|^[ \t]+(?=\r?$)", " ", text)


def _fault(problem: str, at: Any) -> MarkedYAMLError:
    return MarkedYAMLError(problem=problem, problem_mark=at.start_mark)


def _check_limits(stream: Any) -> None:
    """Before anything recurses or is expanded. An alias counts as all that it stands for."""
    opened: list[list[Any]] = [[None, 0, 0]]  # for each collection: its anchor, the values before it, its depth so far
    anchors: dict[str, tuple[int, int]] = {}
    count = 0
    for event in stream:
        size, depth = 1, 0
        if isinstance(event, events.CollectionStartEvent):
            opened.append([event.anchor, count, 0])
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before, depth = opened.pop()
            size, depth = 0, depth + 1
            anchors[anchor] = count - before, depth
        elif isinstance(event, events.AliasEvent):
            if any(event.anchor == anchor for anchor, _, _ in opened):
                raise _fault(f"the anchor {event.anchor!r} refers to itself", event)
            size, depth = anchors.get(event.anchor, (1, 0))
        count, opened[-1][2] = count + size, max(opened[-1][2], depth)
        if len(opened) - 1 + depth > DEEPEST:
            raise _fault(f"it is nested deeper than the limit of {DEEPEST}", event)
        if count > MOST_VALUES:
            raise _fault(f"it holds more than the limit of {MOST_VALUES:,} values", event)


def _value(node: Any, constructor: Any) -> Any:
    """Keys stay as typed. So do dates and 2011_09_26, which YAML 1.2's core schema does not know as numbers."""
    if isinstance(node, nodes.SequenceNode):
        return [_value(each, constructor) for each in node.value]
    if isinstance(node, nodes.MappingNode):
        return _mapping(node, constructor)
    kind = str(node.tag).rpartition(":")[2]
    if kind in ("int", "float") and "_" not in node.value:
        number: Any = (_Whole if kind == "int" else _Real)(constructor.construct_object(node))
        number.text = node.value
        return number
    return constructor.construct_object(node) if kind in ("null", "bool") or kind.startswith("!") else node.value


def _mapping(node: Any, constructor: Any) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, nodes.ScalarNode):
            raise _fault("a key must be a name; put text that holds { or [ in quotes", key)
        last, content = next(reversed(own), ""), _value(value, constructor)
        if key.value == "<<":
            sources = content if isinstance(content, list) else [content]
            if not all(isinstance(each, dict) for each in sources):
                raise _fault("<< takes an alias of a mapping", key)
            merged = {name: each[name] for each in reversed(sources) for name in each} | merged
        elif node.flow_style and content is None and re.fullmatch(r"\([^)]*", str(own.get(last))):
            own[last] += f", {key.value}"  # within braces, (352, 288) has been cut at its comma
        elif key.value in own:
            raise _fault(f"the key {key.value!r} is repeated", key)
        else:
            own[key.value] = content
    return merged | own
