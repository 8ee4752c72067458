"""Declaring plugins, finding them, and checking their parameters and their conduct."""

from pelbench.plugins.declaring import Plugin, load, names

__all__ = ["Plugin", "load", "names"]
