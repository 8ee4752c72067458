"""Short keys for values and for source code."""

import ast
import hashlib
import json
from typing import Any, NamedTuple


def digest(*parts: object) -> str:
    """A short, stable key for JSON-like values."""
    return digest_of_bytes(json.dumps(parts, sort_keys=True, default=str).encode())


def digest_of_bytes(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


class Outline(NamedTuple):
    """A key for what a file's code does, and the top-level modules that it imports by absolute names."""

    key: str
    imports: list[str]


def outline(source: bytes) -> Outline:
    """Comments, docstrings and layout do not count. Nor do empty fields, which differ between Pythons."""
    try:
        pending: list[Any] = [ast.parse(source)]
    except (SyntaxError, ValueError):
        return Outline(digest_of_bytes(source), [])
    parts: list[str] = []
    imports: set[str] = set()
    while pending:
        node = pending.pop()
        if isinstance(node, list):
            pending += (items := [item for item in node if not _is_docstring(item)])
            parts.append(str(len(items)))
        elif isinstance(node, ast.AST):
            fields = {name: value for name, value in vars(node).items() if name in node._fields}
            fields = {name: fields[name] for name in sorted(fields) if fields[name] is not None and fields[name] != []}
            parts += [type(node).__name__, *fields]
            pending += fields.values()
            if isinstance(node, ast.Import):
                imports.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                imports.add(node.module)
        else:
            parts.append(ascii(node))
    return Outline(digest_of_bytes(" ".join(parts).encode()), sorted({name.partition(".")[0] for name in imports}))


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
