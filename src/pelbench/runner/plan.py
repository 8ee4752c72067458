"""Deciding what is out of date, and writing it down as tasks for Snakemake to schedule.

Snakemake's own rerun rules miss some changes and react to `touch`, so it sees only the tasks that are left to do.
"""

import json
import os
import shutil
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from pelbench.errors import InputError, unknown_name
from pelbench.files import write_whole
from pelbench.locations import PACKAGE
from pelbench.plugins.discovery import discover, find
from pelbench.runner.config import Config, Variant, choose, default_variants, expand
from pelbench.runner.layout import MANIFESTS, RESULTS, STAMPS, TASKS, flow_path, record_path, study_id
from pelbench.runner.ledger import Ledger, is_sound_archive
from pelbench.runner.manifest import Describer, Manifest, cells_of, empty_manifest
from pelbench.runner.records import digest_of_record
from pelbench.runner.worker import Failure, Worker
from pelbench.sources import digest

# A job holds this many runs of a method on a pair: enough to outweigh its start, few enough to share out.
_LEAST_RUNS, _MOST_RUNS, _JOBS_WANTED = 150, 500, 6
_RUN_KEYS = ("methods", "datasets", "metrics", "store_flows")


class Planner:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.ledger = Ledger()
        self.describer = Describer(self.ledger, Worker(max(config.timeout_seconds, 30), config.memory_mb))
        self.tasks: dict[str, dict[str, Any]] = {}
        self.manifests: dict[str, Manifest] = {}
        self._claimed: dict[str, tuple[str, dict[str, Any]]] = {}
        self._newest: dict[str, int] = {}  # when each manifest's last finished cell was written
        self._steps: dict[str, list[str]] = {}

    @cached_property
    def variants(self) -> dict[str, dict[str, Variant]]:
        """Everything that the config and the plugin folders name, by kind."""
        config = self.config
        known = {
            "method": default_variants("method") | expand("method", config.methods),
            "dataset": default_variants("dataset") | expand("dataset", config.datasets),
            "metric": default_variants("metric"),
            "study": default_variants("study"),
        }
        names = {name for kind, each in known.items() for name in [*each, *discover(kind)]}
        names |= {variant.sweep for variant in known["method"].values() if variant.sweep}
        for name in set(config.exclude) - names:
            raise InputError(f"exclude: {unknown_name('name', name, names)}")
        return known

    def selected(self, kind: str, only: list[str] | None) -> dict[str, Variant]:
        variants = self.variants[kind]
        if only is not None:
            return choose(kind, variants, only)
        return {name: each for name, each in variants.items() if not {name, each.sweep} & set(self.config.exclude)}

    @property
    def studies(self) -> list[str]:
        """A run narrowed to some methods or datasets has no studies unless it names them."""
        config = self.config
        narrowed = config.only_methods is not None or config.only_datasets is not None
        return list(self.selected("study", config.only_studies or [] if narrowed else config.only_studies))

    def board_manifest(self, methods: list[str] | None, datasets: list[str] | None) -> Manifest:
        manifest = empty_manifest()
        chosen = {"zero": Variant("zero")} | self.selected("method", methods)
        metrics = list(self.selected("metric", None))
        self.describer.add_run(manifest, chosen, self.selected("dataset", datasets), metrics, self.config.store_flows)
        return manifest

    def study_manifest(self, name: str) -> Manifest:
        """A study that cannot be planned gets a manifest with that fault and no runs."""
        describer, manifest = self.describer, empty_manifest()
        version = describer.source(find("study", name).path)
        try:
            for run in self.ledger.remember(f"study {name}", version, lambda: describer.ask("study_runs", name)):
                for key in run.keys() - _RUN_KEYS:
                    raise unknown_name("key of a run", key, _RUN_KEYS)
                methods, datasets = (expand(kind, _as_entries(run.get(f"{kind}s"))) for kind in ("method", "dataset"))
                metrics = list(self.selected("metric", run.get("metrics")))
                describer.add_run(manifest, methods, datasets, metrics, run.get("store_flows", False))
        except (Failure, InputError) as error:
            return empty_manifest() | {"faults": [f"The study {name} could not be planned: {error}"]}
        return manifest

    def target(self, name: str) -> list[str]:
        """Plan `all`, `quick`, `publish` or a study, and give the markers of the last tasks that it needs."""
        config = self.config
        try:
            if name == "quick":
                manifest = self.board_manifest(config.quick.methods, config.quick.datasets)
                last = self._board("quick", manifest, RESULTS / "quick", [])
            elif name in ("all", "publish"):
                manifest = self.board_manifest(config.only_methods, config.only_datasets)
                last = self._board("board", manifest, RESULTS, self.studies)
                if name == "publish":
                    last = self._step("publish", "board", "publish", last, {"studies": self.studies}, ["report-board"])
            else:
                last = self._study(name)
        finally:
            self.describer.worker.stop()
        self._write_tasks()
        return [marker(task) for task in last]

    def _board(self, name: str, manifest: Manifest, folder: Path, studies: list[str]) -> list[str]:
        batches = self._add_manifest(name, manifest)
        details: dict[str, Any] = {"folder": str(folder)}
        steps = ["tables", "figures", "pictures"]
        needs = [task for step in steps for task in self._step(step, name, step, batches, details)]
        needs += [task for study in studies for task in self._study(study)]
        after = [f"{step}-{name}" for step in steps] + [f"study-{study_id(study)}" for study in studies]
        return self._step("report", name, "page", needs, details | {"studies": studies}, after)

    def _study(self, name: str) -> list[str]:
        if study_id(name) not in self.manifests:
            batches = self._add_manifest(study_id(name), self.study_manifest(name))
            details = {"study": name, "source": self.describer.source(find("study", name).path)}
            self._step("study", study_id(name), "studies", batches, details)
        return self._steps[f"study-{study_id(name)}"]

    def _add_manifest(self, name: str, manifest: Manifest) -> list[str]:
        """Queue the manifest's unfinished cells, and give the tasks that will finish them."""
        self.manifests[name], self._newest[name] = manifest, 0
        pending: dict[str, dict[str, Any]] = {}
        needs = set()
        for cell, dataset, sequence, method, run in cells_of(manifest):
            metrics = {metric: manifest["metrics"][metric]["key"] for metric in run["metrics"]}
            described = manifest["datasets"][dataset]
            if cell in self._claimed:
                needs.add(self._claimed[cell][0])
                work = self._claimed[cell][1]
            elif cell in pending:
                work = pending[cell]
            elif self._is_done(cell, described["sequences"][sequence]["truth"], metrics, run["store_flows"]):
                self._newest[name] = max(self._newest[name], self.ledger.modified(record_path(cell)))
                continue
            else:
                pending[cell] = work = {
                    "cell": cell,
                    "method": {"name": method} | _pick(manifest["methods"][method], "plugin", "parameters", "family"),
                    "dataset": {"name": dataset} | _pick(described, "plugin", "parameters"),
                    "sequence": {"name": sequence} | described["sequences"][sequence],
                    "metrics": {},
                    "store_flows": False,
                }
            work["metrics"] |= metrics
            work["store_flows"] |= run["store_flows"]
        return sorted(needs) + self._pack(list(pending.values()))

    def _is_done(self, cell: str, truth: str, metrics: dict[str, str], store_flows: bool) -> bool:
        if not (known := self.ledger.about(record_path(cell), lambda: digest_of_record(cell))):
            return False
        status, metric_failed, scored_against, scored = known
        if status != "ok":
            return status == "skipped" or not (self.config.retry or (status == "bad-data" and scored_against != truth))
        if scored_against != truth or (metric_failed and self.config.retry):
            return False
        flows = flow_path(cell)
        return _covers(scored, tuple(metrics.values())) and bool(
            not store_flows or self.ledger.about(flows, lambda: is_sound_archive(flows))
        )

    def _pack(self, cells: list[dict[str, Any]]) -> list[str]:
        """Related methods share a job, so that their kernels are compiled once."""
        cells.sort(key=lambda work: (work["method"]["family"], work["method"]["plugin"], work["method"]["name"]))
        total = sum(work["sequence"]["length"] for work in cells)
        limit = min(max(total / _JOBS_WANTED, _LEAST_RUNS), _MOST_RUNS)
        batches: list[list[dict[str, Any]]] = []
        runs = limit
        for work in cells:
            if runs >= limit:
                batches.append([])
                runs = 0
            batches[-1].append(work)
            runs += work["sequence"]["length"]
        names = []
        for batch in batches:
            names.append(name := f"estimate-{digest([work['cell'] for work in batch])}")
            self._claimed |= {work["cell"]: (name, work) for work in batch}
            methods = list(dict.fromkeys(work["method"]["name"] for work in batch))
            self.tasks[name] = {
                "title": f"{len(batch)} cells of {', '.join(methods[:3])}{' and others' * (len(methods) > 3)}",
                "needs": [],
                "minutes": 20 + sum(work["sequence"]["length"] for work in batch) // 2,
                "cells": batch,
            }
        return names

    def _step(
        self,
        step: str,
        manifest: str,
        module: str,
        needs: list[str],
        details: dict[str, Any],
        after: list[str] | None = None,
    ) -> list[str]:
        """Queue `pelbench.report.<module>` unless what it wrote last time still holds."""
        name = f"{step}-{manifest}"
        if name not in self._steps:
            key = digest(self.manifests[manifest], details, self._report_version)
            self._steps[name] = []
            if needs or not self._is_fresh(name, key, manifest, after or []):
                self._steps[name] = [name]
                self.tasks[name] = {
                    "title": f"the study {details['study']}" if step == "study" else step,
                    "needs": [marker(task) for task in needs],
                    "minutes": 120,
                    "module": module,
                    "manifest": manifest,
                    "key": key,
                    "details": details,
                }
        return self._steps[name]

    @cached_property
    def _report_version(self) -> str:
        files = sorted(path for path in (PACKAGE / "report").rglob("*.*") if path.suffix != ".pyc")
        return digest([self.describer.source(path) if path.suffix == ".py" else path.read_text() for path in files])

    def _is_fresh(self, name: str, key: str, manifest: str, after: list[str]) -> bool:
        try:
            stamp = json.loads((path := STAMPS / f"{name}.json").read_bytes())
            times = [self._newest[manifest], *((STAMPS / f"{other}.json").stat().st_mtime_ns for other in after)]
            return (
                stamp["key"] == key
                and not (stamp["faults"] and self.config.retry)
                and path.stat().st_mtime_ns >= max(times)
                and all(os.path.getsize(file) == size for file, size in stamp["files"].items())
            )
        except (OSError, ValueError, KeyError):
            return False

    def _write_tasks(self) -> None:
        self.ledger.save()
        shutil.rmtree(TASKS, ignore_errors=True)
        for name, manifest in self.manifests.items():
            write_whole(MANIFESTS / f"{name}.planned.json", json.dumps(manifest, default=str))
        limits = self.config.model_dump(include={"timeout_seconds", "memory_mb", "retry"})
        for name, task in self.tasks.items():
            write_whole(TASKS / f"{name}.json", json.dumps(task | limits, default=str))


def marker(task: str) -> str:
    return f"{TASKS}/{task}.done"


@cache
def _covers(scored: str, wanted: tuple[str, ...]) -> bool:
    return set(wanted) <= set(scored.split())


def _pick(source: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: source[key] for key in keys}


def _as_entries(section: Any) -> dict[str, Any]:
    return section if isinstance(section, dict) else dict.fromkeys(section or ())
