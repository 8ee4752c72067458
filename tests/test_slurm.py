"""Opt-in: the SLURM profile against a real one-node cluster on loopback. Needs root and Debian's SLURM packages."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from projects import program

pytestmark = pytest.mark.skipif(not os.environ.get("PELBENCH_TEST_SLURM"), reason="set PELBENCH_TEST_SLURM=1 to run it")

CONFIG = """
ClusterName=pelbench
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MinJobAge=600
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=10000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def cluster(monkeypatch):
    folder = Path(tempfile.mkdtemp())  # short, since it holds a socket
    folder.chmod(0o755)
    host, config = socket.gethostname().split(".")[0], folder / "slurm.conf"
    config.write_text(CONFIG.format(host=host, ports=[free_port(), free_port()], folder=folder))
    (key := folder / "munge.key").write_bytes(os.urandom(128))
    key.chmod(0o600)
    # The executor plugin drops SLURM_CONF before its nested srun, which would then look for a controller by DNS.
    (folder / "srun").write_text(f'#!/bin/sh\nSLURM_CONF={config} exec {program("srun")} "$@"\n')
    (folder / "srun").chmod(0o755)
    monkeypatch.setenv("SLURM_CONF", str(config))
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    files = [
        f"--{name}={folder}/munge.{name.removesuffix('-file')}"
        for name in ("socket", "key-file", "pid-file", "seed-file")
    ]
    daemons = [subprocess.Popen([program("munged"), "-F", "--force", *files])]
    try:
        time.sleep(1)
        daemons += [subprocess.Popen([program(name), "-D"]) for name in ("slurmctld", "slurmd")]
        deadline = time.monotonic() + 60
        while "idle" not in subprocess.run(["sinfo"], capture_output=True, text=True).stdout:
            assert time.monotonic() < deadline, "the node did not come up"
            time.sleep(0.5)
        yield
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()
        shutil.rmtree(folder)


@pytest.mark.long
def test_slurm_gives_the_local_scores(project, cluster):
    project.method("mine", "open('job', 'w').write(os.environ.get('SLURM_JOB_ID', ''))")
    project.configure(only_datasets=["tiny", "planes"], only_methods=["mine", "block-matching"])
    polling = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
    project.command("run", "--slurm", "--strict", "--slurm-status-command", "squeue", *polling)
    assert Path("job").read_text().isdigit()
    os.rename("results", "on-slurm")
    project.command("run")
    assert Path("results/scores.csv").read_text() == Path("on-slurm/scores.csv").read_text()
