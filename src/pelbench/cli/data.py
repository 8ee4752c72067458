"""Subcommands about data: describe and download."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli import authoring, packs
from pelbench.cli.options import encoding_option, layout_options, reading_options
from pelbench.core.locations import REFERENCE
from pelbench.errors import DataUnavailable, some
from pelbench.plugins.discovery import discover
from pelbench.plugins.plugin import FOLDERS

if TYPE_CHECKING:
    from pelbench.formats.clips import Clip

_MOST_SHOWN = 12


@click.command()
@click.argument("name", metavar="NAME|PATH")
@click.option("--truth", help="A template for the truth's names, or a folder of flows, or a file.")
@click.option("--match", type=click.Choice(["auto", "number", "order"]), default="auto", help="Of flows to frames.")
@layout_options
@encoding_option
@reading_options
def describe(name: str, encoding: Any, **settings: Any) -> None:
    """Show what is understood of a file, a folder or a pack, or a plugin's text, parameters and paper.

    A plugin's name wins over a folder's; write ./NAME for the folder.
    """
    path = Path(name).expanduser()
    if name == REFERENCE or path.suffix.lower() == ".zip" or (path / "comparison.json").exists():
        return packs.describe_pack(name)
    if any(name in discover(kind) for kind in FOLDERS) or not (path.exists() or "/" in name or path.suffix):
        if path.exists():
            click.echo(f"This is the plugin; for the file or folder, write ./{name}\n")
        return authoring.describe_plugin(name)
    from pelbench.formats.flow import holds_flow

    if holds_flow(path):
        _describe_flow(path, encoding)
    else:
        _describe_frames(path, encoding, **settings)


def _show(facts: dict[str, Any], indent: str = "") -> None:
    for label, value in facts.items():
        click.echo(f"{indent}{label + ':':8}{value}")


def _describe_flow(path: Path, encoding: Any) -> None:
    import numpy as np

    from pelbench.formats.flow import read_unguessed

    flow = read_unguessed(path, encoding)
    lengths = np.hypot(flow[..., 0], flow[..., 1])
    known = lengths[~np.isnan(lengths)]
    motion = f"{known.mean():.3g} px on average, at most {known.max():.3g}" if known.size else "none known"
    size, share = f"{flow.shape[1]}x{flow.shape[0]}", f"{known.size / lengths.size:.1%} of the vectors"
    _show({"format": f"{path.suffix} flow", "size": size, "known": share, "motion": motion})


def _describe_frames(
    path: Path,
    encoding: Any,
    truth: str | None,
    match: Any,
    first_name: str | None,
    second_name: str | None,
    split: Any,
    pattern: str | None,
    **reading: Any,
) -> None:
    from pelbench.formats.clips import clips_in
    from pelbench.formats.frames import Reading
    from pelbench.formats.recognising import request_of

    request = request_of(path, first_name, second_name, truth, split, match, pattern)
    clips = clips_in(path, Reading(**reading), request)
    frames, flows = sum(len(clip.frames) for clip in clips), sum(len(clip.truth) for clip in clips)
    _show({"scenes": len(clips), "frames": frames, "truth": f"for {flows} pairs" if flows else "none"})
    for clip in clips[:_MOST_SHOWN]:
        click.secho(f"\n{clip.name or path.name}", bold=True)
        _show(_facts(clip, encoding), "  ")
    if len(clips) > _MOST_SHOWN:
        click.echo(f"\n... and {some((clip.name for clip in clips[_MOST_SHOWN:]), 3)}")


def _facts(clip: "Clip", encoding: Any) -> dict[str, Any]:
    from pelbench.formats.flow import read_flow, read_truth

    files, count = clip.frames.files, len(clip.frames)

    def frame(index: int) -> str:
        return files[index].name if len(set(files)) == count else f"frame {index}"

    facts = {"frames": f"{count}, {files[0].name} to {files[-1].name}" if len(files) > 1 else count}
    facts |= {"pairs": len(clip.frames.starts())} | clip.frames.describe()
    if clip.truth:
        ends = dict.fromkeys([min(clip.truth), max(clip.truth)])
        lines = [f"{frame(index)} -> {frame(index + 1)}: {clip.truth[index].name}" for index in ends]
        file = clip.truth[min(clip.truth)]
        used = read_truth(file, clip.frames[0].shape, encoding)
        if file.suffix.lower() == ".flo5" and read_flow(file).shape != used.shape:
            lines.append("at twice the frame's size, so every second vector is taken")
        facts["truth"] = f"\n{'':10}".join([f"for {len(clip.truth)} pairs", *lines])
    return facts


@click.command()
@click.argument("names", nargs=-1, metavar="[DATASET]...")
def download(names: tuple[str, ...]) -> None:
    """Fetch the data ahead of a run, as on a cluster's login node.

    Without a name, it fetches all that the config's datasets need. A name is a dataset's or a variant's.
    """
    from pelbench.engine.calls.listing import download
    from pelbench.engine.comparisons import Comparisons
    from pelbench.engine.config import read_config
    from pelbench.engine.plan import Planner
    from pelbench.engine.store.layout import Store

    config, store, missing = read_config(), Store(), {}
    with Planner(config, store) as planner:
        chosen = planner.catalogue.choose("dataset", list(names) or config.only_datasets, config.exclude)
        for name, variant in chosen.items():
            if names or not planner.catalogue.options("dataset", variant.plugin)["built_in"]:
                try:
                    missing[name] = download(variant.plugin, variant.parameters)
                except DataUnavailable as error:
                    missing[name] = str(error)
        if not (names or config.only_datasets or any(missing.values())):
            planner.describer.datasets.downloads = True
            for study in Comparisons(config, {}, store).studies.values():  # it may want other frames of a dataset
                described = planner.describer.manifest(study)
                if described.missing:
                    missing[f"the study {study.study}"] = f"it lacks {some(described.missing)}"
    for name in chosen | missing:
        click.echo(f"{name}: {missing.get(name) or 'ready'}")
    if any(missing.values()):
        sys.exit(1)
