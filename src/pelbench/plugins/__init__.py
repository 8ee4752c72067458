"""Declaring plugins, finding them, and checking their parameters and their conduct."""

from pelbench.plugins import decorators
from pelbench.plugins.declaring import load, names
from pelbench.plugins.plugin import Plugin

__all__ = ["Plugin", "decorators", "load", "names"]
