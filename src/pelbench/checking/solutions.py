"""What is checked: a method, a search or a criterion, by its name or as a function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pelbench import plugins
from pelbench.engine.variants import find_method, kind_of, method_names
from pelbench.errors import check_names
from pelbench.plugins.declaring import Unnamed
from pelbench.plugins.discovery import discover

MATCHER = "block-matching"  # what a search or a criterion is tried in
PARTS = ("search", "criterion")


@dataclass(frozen=True)
class Solution:
    """The `method` and the `parameters` that run something called `name`, which is of the `kind`."""

    name: str
    kind: str
    method: str
    parameters: dict[str, Any]

    def given(self, parameters: dict[str, Any]) -> "Solution":
        return replace(self, parameters=self.parameters | parameters)


def solution(given: str | Callable[..., Any], kind: str = "") -> Solution:
    """A name is a method's or a variant's if it can be. `kind` overrules what a function's arguments suggest."""
    if callable(given):
        kind, name = kind or kind_of(given), Unnamed.of(given)
        return Solution(name, kind, name, {}) if kind == "method" else Solution(name, kind, MATCHER, {kind: given})
    if isinstance(given, str) and given not in plugins.names("method") and given not in method_names():
        discover("method", refresh=True)  # its file may be new
        for part in PARTS:
            if given in plugins.names(part):
                return Solution(given, part, MATCHER, {part: given})
        check_names("method, search or criterion", [given], method_names().union(*map(plugins.names, PARTS)))
    return Solution(given, "method", *find_method(given, {}))
