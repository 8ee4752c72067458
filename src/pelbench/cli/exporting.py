"""The subcommand export: data out for other programs, and flows out for a benchmark's server."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pelbench.cli.options import names, output_path, parameters_option, progress
from pelbench.engine.variants import find_method, load_dataset
from pelbench.errors import check_names

if TYPE_CHECKING:
    from pelbench.core.types import Sequence

_sequences_option = click.option("--sequences", "chosen", callback=names, metavar="S,T", help="Only these.")
_split_option = click.option(
    "--split", type=click.Choice(["training", "test"]), help="Of Sintel or KITTI; a submission is of `test`."
)
_output_option = click.option("--output", "-o", type=output_path, required=True, metavar="FOLDER")


@click.group()
def export() -> None:
    """Write a dataset, or a method's flows on it, as ordinary files."""


def open_dataset(name: str, chosen: list[str] | None, split: str | None) -> list["Sequence"]:
    """The sequences of a dataset, or of a variant in the config."""
    sequences = load_dataset(name, **({"subset": split} if split else {}))
    check_names("sequence", chosen or (), sequences)
    return [sequences[each] for each in chosen or sequences]


@export.command("data")
@click.argument("dataset")
@_sequences_option
@_split_option
@_output_option
def _data(dataset: str, chosen: list[str] | None, split: str | None, output: Path) -> None:
    """Write each pair as PNG frames, with its truth and masks. pairs.csv lists them."""
    from pelbench.data.exporting import INDEX, export_data
    from pelbench.formats.writing import check_empty

    check_empty(output)
    sequences = open_dataset(dataset, chosen, split)
    with progress(None, sum(each.length for each in sequences), "pair") as bar:
        count = export_data(sequences, output, bar.update)
    click.echo(f"Wrote {count} pairs into {output}; {INDEX} lists them")


@export.command("flows")
@click.argument("method")
@click.argument("dataset")
@parameters_option
@_sequences_option
@_split_option
@_output_option
def _flows(
    method: str, dataset: str, parameters: dict[str, Any], chosen: list[str] | None, split: str | None, output: Path
) -> None:
    """Run a method, and write its flows in the dataset's own layout, as for a submission."""
    from pelbench.data.exporting import export_flows
    from pelbench.formats.filing import course, warn_of_others

    method, parameters = find_method(method, parameters)
    sequences = open_dataset(dataset, chosen, split)
    with progress(None, sum(each.length for each in sequences), "pair") as bar:
        written = export_flows(method, parameters, dataset, sequences, output, bar.update)
    ways = " or ".join(dict.fromkeys(str(course(each)) for each in sequences))
    click.echo(f"Wrote {len(written)} flows into {output}. They run {ways}.")
    if not split and any(each.submission and each.truth_files for each in sequences):
        click.echo("These are training pairs. A submission is of the test pairs: for Sintel and KITTI, --split test.")
    warn_of_others(output, written)
