"""The default number of workers, on control groups laid out as Linux does."""

from types import SimpleNamespace

import pytest

from ebsp.jobs import machine

GIB = 2**30
V1 = "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/\n0::/\n"


@pytest.fixture
def workers_on(tmp_path, monkeypatch):
    def workers_on(memberships=None, files=(), cores=64, gib=512):
        monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "cgroup")
        monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
        monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(cores), raising=False)
        monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(total=gib * GIB))
        for name, text in (dict(files) | ({"cgroup": memberships} if memberships else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("\n\n", "\n"))
        return machine.default_workers()

    return workers_on


@pytest.mark.parametrize(("cores", "gib", "workers"), [(64, 512, 8), (3, 512, 3), (64, 16, 5), (4, 2, 1)])
def test_a_machine_gives_a_worker_a_core_and_3_gib_up_to_eight(workers_on, cores, gib, workers):
    assert workers_on(cores=cores, gib=gib) == workers


@pytest.mark.parametrize(
    ("memberships", "files", "workers"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"memory.max": 10 * GIB}, 3),
        (
            "0::/job/step",
            {"job/memory.max": 12 * GIB, "job/step/memory.max": "max", "other/memory.max": 1},
            4,
        ),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 8),
        (V1, {"cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000}, 3),
        (V1, {"memory/memory.limit_in_bytes": 2**63 - 4096}, 8),
        (V1, {"memory/docker/abc/memory.limit_in_bytes": 6 * GIB}, 2),
    ],
)
def test_a_containers_limits_count(workers_on, memberships, files, workers):
    assert workers_on(memberships, files) == workers
