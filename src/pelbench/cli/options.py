"""Options that several subcommands share."""

import json
import re
from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any, Literal

import click

from pelbench.core.files import guarding
from pelbench.core.sizes import parse_size
from pelbench.errors import InputError


def assignments(_context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """Of an option that is given as NAME=VALUE. A grid's point has equals signs in its name."""
    found = {}
    for text in texts:
        parts = re.fullmatch(r"([^=]*\[.*?\]|[^=]*)=(.*)", text, re.S)
        if not parts:
            raise click.BadParameter(f"{text!r} is not of the form {option.metavar}")
        found[parts[1]] = parts[2]
    return found


def _parse_parameters(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    return {name.replace("-", "_"): _parse_value(text) for name, text in assignments(context, option, texts).items()}


def _parse_value(text: str) -> Any:
    """As the config would have it."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    try:
        return None if text == "None" else json.loads(json.dumps(YAML(typ="safe").load(text)))
    except (YAMLError, TypeError, ValueError, RecursionError):  # such as a date, which JSON lacks
        return text


def _parse_size(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is not None and parse_size(text) is None:
        raise click.BadParameter(f"{text!r} is not of the form 176x144")
    return parse_size(text or "")


def names(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def output_path(text: str | Path) -> Path:
    """The type of every option that names an output. Only what pelbench has written there may be replaced.

    Nor may an input be. Declare those with `is_eager`, so that click has them by now.
    """
    path, context = Path(text), click.get_current_context()
    try:
        for other in context.params.values():
            if isinstance(other, Path) and _is_same(path, other):
                raise InputError(f"{path} is also an input or another output; give each its own name")
        context.with_resource(guarding(path))
    except InputError as error:  # click would take it for a mistake in the usage
        raise click.ClickException(str(error)) from None
    return path


def _is_same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


parameters_option = click.option(
    "--set",
    "-s",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_parameters,
    help="A parameter of the method; repeat for more. `pelbench describe` lists them.",
)

split_option = click.option("--split", type=click.Choice(["development", "test"]), help="Only this kind of data.")

with_option = click.option(
    "--with",
    "packs",
    metavar="PACK",
    multiple=True,
    help="Set this pack's rows beside your own: `reference`, a pack's file, or a results folder. Repeat for more.",
)


def inline(entry: dict[str, Any]) -> str:
    """As one line of the config."""
    return "{" + ", ".join(f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items()) + "}"


def together(*options: Any) -> Callable[..., Any]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


reading_options = together(
    click.option("--size", metavar="WxH", callback=_parse_size, help="Of raw YUV, if its name does not say."),
    click.option("--pixel-format", metavar="NAME", help="Of raw YUV, such as yuv422p10le."),
    click.option("--bits", type=click.IntRange(1, 16), help="Of samples that lie unshifted in 16 bits."),
    click.option("--levels", type=(float, float), metavar="BLACK WHITE", help="The scale of any other values."),
    click.option("--channel", type=click.IntRange(0), help="Of a TIFF with several planes for each frame."),
    click.option("--pattern", metavar="GLOB", help="Only these files of a folder, such as '*_left.png'."),
)
layout_options = together(
    click.option("--first", "first_name", metavar="TEMPLATE", help="The frames' names, such as '{scene}/{frame}.png'."),
    click.option("--second", "second_name", metavar="TEMPLATE", help="The second frames' names, in separate pairs."),
    click.option(
        "--scenes",
        "split",
        type=click.Choice(["auto", "one", "numbered", "pairs"]),
        default="auto",
        help="Where a folder's scenes end: where that is clear, nowhere, with each series, or after every pair.",
    ),
)
encoding_option = click.option(
    "--encoding",
    type=click.Choice(["kitti", "dsec", "vkitti"]),
    help="Of a flow in a PNG, unless it is known to be KITTI's.",
)


def colour_for(plugin: Any, settings: dict[str, Any]) -> Literal["rgb", "luma"]:
    """How to read a clip's frames for a method with these settings."""
    return "rgb" if settings.get("colour") or plugin.options["colour"] else "luma"


def progress(items: Iterable[Any] | None, total: int | None, unit: str = "frame") -> Any:
    """A bar, from when the work has taken a second."""
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, leave=False, delay=1)
