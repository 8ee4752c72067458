"""The tables that every comparison has for its metrics and datasets."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pelbench.report.results import Results
from pelbench.report.tables.scores import MOST_SEQUENCES, Column, measured, score_table
from pelbench.report.tables.table import Table


def data_titles(results: Results, datasets: list[str]) -> str:
    return ", ".join(map(results.dataset_title, datasets))


def measure_title(results: Results, metric: str, region: str = "all", statistic: str = "mean") -> str:
    text = results.label(metric)
    if statistic != "mean":
        text += f", statistic {statistic}"
    if region != "all":
        text += f", region {region}"
    return text


def mean_columns(results: Results, title: str, dataset: str, *measure: str) -> list[Column]:
    """One for each group of its sequences, if it has several, and one for all."""
    groups, columns = results.groups(dataset), []
    for group in groups if len(groups) > 1 else ():
        columns.append(measured(results, f"{title}, {group}", dataset, *measure, group=group))
        if title == dataset:
            columns[-1].heading = (results.dataset_title(dataset, group),)
    columns.append(measured(results, title, dataset, *measure))
    if title == dataset:
        columns[-1].heading = (results.dataset_title(dataset),)
    return columns


def sequence_columns(results: Results, dataset: str, *measure: str) -> list[Column]:
    """With their mean, if there are several."""
    names, _ = results.array(dataset, *measure)
    columns = [measured(results, name, dataset, *measure, sequence=name) for name in names]
    if len(names) > 1:
        columns += mean_columns(results, "Mean of all" if "Mean" in names else "Mean", dataset, *measure)
    return columns


def metric_table(
    results: Results,
    metric: str,
    datasets: list[str],
    region: str = "all",
    statistic: str = "mean",
    by: str | None = None,
) -> Table:
    """One metric: unless `by` says, by sequence for a single dataset, and otherwise by dataset."""
    measure = metric, region, statistic
    what, name, where = measure_title(results, *measure), metric, "each dataset"
    if len(datasets) == 1:
        name, where = f"{metric}-{datasets[0]}", results.dataset_title(datasets[0])
        is_short = len(results.array(datasets[0], *measure)[0]) <= MOST_SEQUENCES
        by = by or ("sequence" if is_short else "dataset")
    if by == "sequence":
        columns, caption = sequence_columns(results, datasets[0], *measure), f"{what} on {where}."
    else:
        columns = [column for each in datasets for column in mean_columns(results, each, each, *measure)]
        caption = f"{what}, as the mean over each dataset's sequences."
    pooled = [each for each in datasets if results.is_pooled(each, metric)]
    if pooled:
        caption += f" Means pool the pixels{'' if pooled == datasets else ' on ' + data_titles(results, pooled)}."
    return score_table(results, name, caption, columns, title=f"{what} on {where}")


def regions_of(results: Results, dataset: str, metric: str) -> list[str]:
    return [region for name, region, statistic in results.measures(dataset) if (name, statistic) == (metric, "mean")]


def region_table(results: Results, dataset: str, metric: str) -> Table:
    columns = [measured(results, region, dataset, metric, region) for region in regions_of(results, dataset, metric)]
    title = f"{results.label(metric)} on {results.dataset_title(dataset)} by region"
    caption = f"{title}; disc and untext are Middlebury-style."
    return score_table(results, f"regions-{metric}-{dataset}", caption, columns, title=title)


def coding_table(results: Results, dataset: str) -> Table:
    metrics = [results.prediction, *results.metrics[results.prediction].beside]
    columns = [measured(results, results.label(name), dataset, name) for name in metrics if name in results.metrics]
    clips = results.dataset_title(dataset)
    caption = (
        f"Prediction of each frame of {clips} from the one before, and its cost. A dash: the measure does not apply."
    )
    return score_table(results, f"coding-{dataset}", caption, columns, title=f"Prediction and its cost on {clips}")


def protocol_tables(results: Results, dataset: str) -> Iterator[Table]:
    """As the benchmark itself reports. Published rows are quoted only beside all the data that they are for."""
    described = results.datasets[dataset]
    for group in filter(described.protocol.__contains__, results.groups(dataset)):
        protocol = described.protocol[group]
        columns = [measured(results, key, dataset, *each, group=group) for key, each in protocol.columns.items()]
        columns = [each for each in columns if each.cells]
        if not columns:
            continue
        title = f"{results.dataset_title(dataset, group)}, by the benchmark's own protocol"
        table = score_table(results, f"protocol-{dataset}-{group}", f"{title}.", columns, title=title)
        table.better, table.digits = "lower", 2
        pairs = sum(described.sequences[name].length for _, name in columns[0].cells)
        if protocol.published and pairs == protocol.published.pairs:
            quoted = pd.DataFrame(protocol.published.rows).T.reindex(columns=table.values.columns)
            quoted = quoted.add_suffix(" (quoted)", axis=0)
            table.values = pd.concat([table.values, quoted]).rename_axis("Method")
            table.groups = {**table.groups, **dict.fromkeys(quoted.index, "Published, and not run here")}
            table.notes.append(f"Quoted rows: {protocol.published.source}")
        yield table


def overviews(results: Results) -> Iterator[Table]:
    """Each metric, by dataset."""
    for metric in filter(results.having, results.metrics):
        yield replace(metric_table(results, metric, results.having(metric)), name=metric)


def dataset_tables(results: Results, dataset: str) -> Iterator[Table]:
    metrics = [name for name in results.metrics if results.array(dataset, name)[0]]
    is_video = results.prediction in metrics and results.error not in metrics
    in_protocols = {name for each in results.datasets[dataset].protocol.values() for name, _ in each.columns.values()}
    for metric in metrics:
        if results.metrics[metric].detailed or (is_video and metric == results.prediction):
            yield metric_table(results, metric, [dataset])
        if metric == results.error or metric in in_protocols:
            yield region_table(results, dataset, metric)
    if is_video:
        yield coding_table(results, dataset)
    yield from protocol_tables(results, dataset)
