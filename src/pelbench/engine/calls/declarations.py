"""What a plugin says about itself."""

from typing import Any

from pelbench import plugins
from pelbench.engine.serving import plugin_code
from pelbench.packs.model import plain
from pelbench.plugins.parameters import defaults_of, resolve, tuning_of


def declaration(kind: str, name: str) -> dict[str, Any]:
    """Its options, and under "defaults" those of its parameters."""
    with plugin_code("import"):
        plugin = plugins.load(kind, name)
        options = {key: value for key, value in plugin.options.items() if not callable(value)}
        if callable(plugin.options.get("tuned_on")):
            options["tuning_varies"] = True
        return plain(options | {"defaults": defaults_of(plugin) if kind in ("method", "dataset") else {}})


def check_parameters(name: str, parameters: dict[str, Any]) -> list[str]:
    """Raise if they are wrong. Gives the data that the method was tuned on."""
    with plugin_code("import"):
        plugin = plugins.load("method", name)
    with plugin_code("parameters"):
        resolve(plugin, parameters)
        return tuning_of(plugin, parameters)
