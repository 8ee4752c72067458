"""Options that several subcommands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pelbench.errors import InputError


def _parse_parameters(_context: click.Context, _option: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    import yaml

    parameters = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise click.BadParameter(f"{setting!r} is not of the form NAME=VALUE")
        try:
            parameters[name.replace("-", "_")] = None if value == "None" else yaml.safe_load(value)
        except yaml.YAMLError:
            parameters[name.replace("-", "_")] = value
    return parameters


def _parse_size(_context: click.Context, _option: click.Parameter, size: str | None) -> tuple[int, int] | None:
    if size is None:
        return None
    if not (match := re.fullmatch(r"(\d+)[xX](\d+)", size)):
        raise click.BadParameter(f"{size!r} is not of the form 176x144")
    return int(match[1]), int(match[2])


def names(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


parameters_option = click.option(
    "--set",
    "-s",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_parameters,
    help="A parameter of the method; repeat for more. `pelbench describe` lists them.",
)


def raw_video_options(command: Callable[..., None]) -> Callable[..., None]:
    size = click.option("--size", metavar="WxH", callback=_parse_size, help="Of raw YUV, if its name does not say.")
    pixel_format = click.option("--pixel-format", metavar="NAME", help="Of raw YUV, such as yuv422p10le.")
    return size(pixel_format(command))


def find_method(name: str, parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The method and parameters that a name stands for, be it a plugin's or a variant's in the config."""
    from pelbench.errors import unknown_name
    from pelbench.plugins.discovery import discover

    if name in discover("method"):
        return name, parameters
    from pelbench.runner.config import config_path, expand, read_config

    variants = expand("method", read_config(config_path()).methods)
    if name not in variants:
        raise unknown_name("method", name, [*discover("method"), *variants])
    return variants[name].plugin, variants[name].parameters | parameters


def refuse_overwriting(output: Path | None, *inputs: Path | None) -> None:
    if output and output.exists() and any(each and each.exists() and output.samefile(each) for each in inputs):
        raise InputError(f"{output} is also an input; choose another output")
