"""What the planner cannot read from a plugin's source."""

from typing import Any

from pelbench import plugins
from pelbench.plugins.parameters import resolve
from pelbench.runner.serving import plugin_code
from pelbench.store.model import plain


def options(name: str, kind: str) -> dict[str, Any]:
    with plugin_code("import"):
        return plain(plugins.load(kind, name).options)


def check_parameters(name: str, parameters: dict[str, Any]) -> None:
    with plugin_code("import"):
        plugin = plugins.load("method", name)
    with plugin_code("parameters"):
        resolve(plugin, parameters)


def check_contract(name: str, clause: str, parameters: dict[str, Any]) -> str:
    from pelbench import estimation

    with plugin_code("method"):
        return estimation.check_contract(name, clause, parameters)


def measure_reach(name: str, parameters: dict[str, Any]) -> str:
    from pelbench import estimation

    with plugin_code("method"):
        return estimation.measure_reach(name, parameters)
