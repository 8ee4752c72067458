"""Sintel's and KITTI's figures through a run, against plain NumPy written from their definitions."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pelbench import read_flow, write_flow
from pelbench.metrics.filling import filled
from pelbench.report.tables.standard import protocol_tables

SHAPE = 12, 16
RANDOM = np.random.default_rng(0)


def picture(path, values=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(RANDOM.integers(0, 256, SHAPE, np.uint8) if values is None else np.uint8(values)).save(path)


def flow(path, spread, unknown=0.0):
    values = RANDOM.normal(0, spread, (*SHAPE, 2))
    values[RANDOM.random(SHAPE) < unknown] = np.nan
    write_flow(path, values)
    return read_flow(path)


def devkit_fill(flow):
    flow = flow.copy()
    for row in flow:
        known = np.flatnonzero(~np.isnan(row[:, 0]))
        for x in range(len(row)) if len(known) else ():
            ends = [*known[known <= x][-1:], *known[known >= x][:1]]
            row[x] = row[ends].min(axis=0)
    if len(rows := np.flatnonzero(~np.isnan(flow[:, 0, 0]))):
        flow[: rows[0]], flow[rows[-1] :] = flow[rows[0]], flow[rows[-1]]
    return np.nan_to_num(flow)


@pytest.mark.parametrize("unknown", [0, 0.3, 0.95, 1])
def test_filling(tmp_path, unknown):
    sparse = flow(tmp_path / "a.flo", 5, unknown)
    assert np.array_equal(filled(sparse), devkit_fill(sparse))


def test_each_benchmarks_own_figures(project):
    sintel = {"clean": [], "final": []}
    for scene, count, spread in (("short", 1, 40), ("long", 3, 6)):
        for number in range(1, count + 2):
            for name in sintel:
                picture(f"sintel/{name}/{scene}/frame_{number:04}.png")
        for number in range(1, count + 1):
            truth = flow(f"sintel/flow/{scene}/frame_{number:04}.flo", spread * number)
            hidden, invalid = RANDOM.random((2, *SHAPE)) < 0.2 * number
            picture(f"sintel/occlusions/{scene}/frame_{number:04}.png", hidden)
            picture(f"sintel/invalid/{scene}/frame_{number:04}.png", invalid)
            for name, pixels in sintel.items():
                error = np.hypot(*(flow(f"flows/sintel/{name}/{scene}/frame_{number:04}.flo", 9) - truth).T).T
                pixels.append(np.stack([error, np.hypot(*truth.T).T, hidden])[:, ~invalid])
    kitti, means, outliers = [], [], []
    for number, unknown in enumerate((0.1, 0.8)):
        picture(f"kitti/image_2/{number:06}_10.png"), picture(f"kitti/image_2/{number:06}_11.png")
        truth, objects = flow(f"kitti/flow_occ/{number:06}_10.png", 70, unknown), RANDOM.integers(0, 3, SHAPE)
        picture(f"kitti/obj_map/{number:06}_10.png", objects)
        write_flow(path := f"flows/kitti/flow/{number:06}_10.png", np.nan_to_num(truth) + flow("noise.flo", 3, 0.2))
        error = np.hypot(*(devkit_fill(read_flow(path)) - truth).T).T
        kitti.append(np.stack([error, np.hypot(*truth.T).T, objects])[:, ~np.isnan(error)])
        means.append(np.nanmean(error))
        outliers.append(100 * (error[~np.isnan(error)] > 3).mean())
    datasets = {"sintel": {"path": "sintel"}, "kitti": {"path": "kitti"}}
    project.variants(mine={"method": "precomputed", "folder": "flows"})
    project.configure(datasets=datasets, only_datasets=[*datasets, "tiny"], exclude=["ssim", "vif", "psnr-hvs-m"])
    project.compute()
    results = project.results()
    assert set(results.runs.query("method == 'mine' and dataset == 'tiny'").status) == {"skipped"}

    for table, pixels in zip(protocol_tables(results, "sintel"), sintel.values(), strict=True):
        error, speed, hidden = np.hstack(pixels)
        classes = [speed >= 0, hidden == 0, hidden == 1, speed < 10, (speed >= 10) & (speed <= 40), speed > 40]
        assert list(table.values.loc["mine"]) == pytest.approx([error[each].mean() for each in classes])
        assert list(table.values.index) == ["zero", "mine"]
    error, speed, objects = np.hstack(kitti)
    wrong = 100 * ((error > 3) & (error > 0.05 * speed))
    (table,) = protocol_tables(results, "kitti")
    expected = [np.mean(means), wrong[objects == 0].mean(), wrong[objects > 0].mean(), wrong.mean()]
    assert list(table.values.loc["mine"]) == pytest.approx(expected)
    assert results.mean("kitti", "out3")["mine"] == pytest.approx(np.mean(outliers)) != 100 * (error > 3).mean()

    results.datasets["kitti"].protocol["2015"].published.pairs = 2
    assert next(protocol_tables(results, "kitti")).values.loc["RAFT (quoted)", "Fl-all (%)"] == 17.4
    project.command("export", "flows", "mine", "kitti", "--output", "again")
    assert Path("again/flow/000001_10.png").read_bytes() == Path(path).read_bytes()


@pytest.mark.long
def test_splitting_a_sequence_changes_no_figure(project):
    for scene, count in (("a", 8), ("b", 2)):
        for number in range(count):
            picture(f"set/{scene}/{number}.png")
            flow(f"set/{scene}/flow_{number}.flo", 0.05 + number % 2 * 3, number / 10)
        Path(f"set/{scene}/flow_{number}.flo").unlink()
    entry = {"dataset": "frames", "path": "set", "track": "mine"}
    project.method("still", "return np.zeros((*first.shape, 2))")
    project.configure(datasets={"whole": entry, "split": entry | {"longest": 3}}, only_datasets=["whole", "split"])
    project.compute()
    results = project.results()
    assert list(results.datasets["split"].sequences) == ["a-1", "a-2", "a-3", "b"]
    for measure in results.measures("whole"):
        pd.testing.assert_series_equal(results.mean("split", *measure), results.mean("whole", *measure))
    assert results.wholes("split", "ee")[0] == ["a", "b"]


@pytest.mark.long
def test_exported_data_reads_back_and_its_flows_come_in(project):
    project.configure(only_datasets=["composite"])
    project.snakemake("results/data/composite")
    index = pd.read_csv("results/data/composite/pairs.csv")
    assert len(index) == 5 and Path("results/data/composite/flash/000000_occluded_mask.png").exists()
    for row in index.itertuples():
        Path("flows/composite", row.flow).parent.mkdir(parents=True)
        shutil.copy(Path("results/data/composite", row.truth), Path("flows/composite", row.flow))
    project.variants(oracle={"method": "precomputed", "folder": "flows"})
    copy = {"dataset": "frames", "path": "results/data/composite"}
    project.compute(datasets={"copy": copy}, only_datasets=["composite", "copy"])
    results = project.results()
    assert results.mean("composite", "ee")["oracle"] == 0
    assert results.mean("copy", "ee")["zero"] == pytest.approx(results.mean("composite", "ee")["zero"])
