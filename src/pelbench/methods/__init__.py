"""The built-in `methods/` folder and the user's own, as one package."""

from pelbench.plugins.importing import package_path

__path__ = package_path("methods")
