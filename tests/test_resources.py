"""Limits of memory and cores, and runs that would take very long."""

import itertools
import math
import sys
import warnings

import psutil
import pytest
from cases import two_dof

import lumped
from lumped import resources
from lumped.runs import parallel, time_estimate

MB = 10**6


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Lay out what Linux would show: the process's groups, the mounts, and files under those."""
    monkeypatch.setattr(resources, "_PROCESS", tmp_path)
    monkeypatch.setattr(resources, "_USUAL_MOUNT", tmp_path / "usual")

    def lay_out(groups, mounts, files):
        lines = [f"30 20 0:26 {root} {tmp_path / at} rw shared:4 - {kind}" for root, at, kind in mounts]
        for name, content in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return lay_out


V2 = [("/", "v2", "cgroup2 cgroup2 rw,nsdelegate")]
MEMORY_V1 = "cgroup cgroup rw,memory"
CPU_V1 = "cgroup cgroup rw,cpu,cpuacct"
LAYOUTS = {
    "SLURM, version 2": (
        "0::/slurm/job_7/step_0/task_0",
        V2,
        {
            "v2/slurm/job_7/memory.max": 90 * MB,
            "v2/slurm/job_7/memory.current": 70 * MB,
            "v2/slurm/job_7/memory.stat": f"anon {40 * MB}\ninactive_file {20 * MB}\nactive_file {10 * MB}",
            "v2/slurm/job_7/cpu.max": "150000 100000",
            "v2/slurm/job_7/step_0/task_0/memory.max": "max",
            "v2/slurm/job_7/step_0/task_0/cpu.max": "max 100000",
            "v2/slurm/job_8/memory.max": MB,
        },
    ),
    "SLURM, version 1": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n0::/",
        [("/", "memory", MEMORY_V1), ("/", "cpu", CPU_V1), *V2],
        {
            "memory/slurm/job_7/memory.limit_in_bytes": 90 * MB,
            "memory/slurm/job_7/memory.usage_in_bytes": 70 * MB,
            "memory/slurm/job_7/memory.stat": f"inactive_file 0\ntotal_inactive_file {30 * MB}",
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": 9223372036854771712,
            "cpu/slurm/cpu.cfs_quota_us": 75000,
            "cpu/slurm/cpu.cfs_period_us": 50000,
            "cpu/slurm/job_7/cpu.cfs_quota_us": -1,
            "cpu/slurm/job_7/cpu.cfs_period_us": 100000,
        },
    ),
    "a container that sees only its own groups": (
        "4:memory:/docker/a1/inner\n3:cpu,cpuacct:/docker/a1",
        [("/docker/a1", "memory", MEMORY_V1), ("/docker/a1", "cpu", CPU_V1)],
        {
            "memory/inner/memory.limit_in_bytes": 9223372036854771712,
            "memory/inner/memory.stat": f"hierarchical_memory_limit {50 * MB}",
            "cpu/cpu.cfs_quota_us": 150000,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ),
    "no list of mounts": (
        "0::/job",
        [],
        {"usual/job/memory.max": "max", "usual/job/memory.high": 50 * MB, "usual/cpu.max": "3 2"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_control_groups_limits_are_seen(system, layout, monkeypatch):
    system(*LAYOUTS[layout])
    monkeypatch.setattr(parallel.os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert resources.available_memory() == 50 * MB
    assert parallel.Workers(None, None).threads == 2
    with pytest.raises(lumped.ModelError, match="free under the memory limit of this job"):
        lumped.ensemble(two_dof(), samples=5_000_000)


def test_without_control_groups_there_is_no_limit(system):
    assert resources.cpu_quota() == math.inf
    assert "job" not in resources.free_memory().limit


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize(
    ("kind", "used", "words"), [("AS", "vms", "ulimit -v"), ("DATA", "data", "ulimit -d")]
)
def test_ulimit_is_seen(kind, used, words):
    lumped.ensemble(two_dof(), samples=1)  # compiles
    process = psutil.Process()
    limit = getattr(psutil, f"RLIMIT_{kind}")
    before = process.rlimit(limit)
    process.rlimit(limit, (getattr(process.memory_info(), used) + 300 * MB, before[1]))
    try:
        with pytest.raises(lumped.ModelError, match=rf"0\.3 GB is free under {words}"):
            lumped.ensemble(two_dof(), samples=10_000_000)
    finally:
        process.rlimit(limit, before)


@pytest.mark.parametrize(
    "run",
    [
        lambda: lumped.ensemble(two_dof(), samples=1e12, keep="statistics"),
        lambda: lumped.sweep(two_dof, {"omega": [0.1]}, samples=1e12),
    ],
    ids=["ensemble", "sweep"],
)
def test_a_very_long_run_says_how_long(run, monkeypatch):
    monkeypatch.setattr(time_estimate, "monotonic", itertools.count(step=2.0).__next__)
    with (
        warnings.catch_warnings(action="error", category=lumped.SolverWarning),
        pytest.raises(lumped.SolverWarning, match=r"1,000,000,000,000 lives will take about [\d,]+ more"),
    ):
        run()


def warnings_at(times, samples, runs, monkeypatch):
    """Those of a run that finishes 1,000 lives at each of the times."""
    monkeypatch.setattr(time_estimate, "monotonic", iter(times).__next__)
    timer = time_estimate.Pace()
    timer.runs = runs
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in times:
            timer.add(1000, samples)
    return [str(warning.message) for warning in caught]


def test_the_time_is_told_once_and_counts_every_point(monkeypatch):
    (message,) = warnings_at(range(20), 864_000, 500, monkeypatch)
    assert "500 points of 864,000 lives will take about 5 more days" in message


def test_a_pause_raises_no_alarm(monkeypatch):
    assert warnings_at([100, 400, 401, 402, 403, 404, 700, 701, 702], 100_000, 1, monkeypatch) == []
