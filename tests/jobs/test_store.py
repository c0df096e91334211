import shutil
from dataclasses import replace

import pytest

import ebsp
from ebsp.jobs import fingerprint
from ebsp.jobs.store import Job, Store
from ebsp.jobs.warm_pool import WarmPool

EXAMPLE = ebsp.example("pause-saves-a-bus")
JOB = Job(EXAMPLE, engine="milp")


@pytest.fixture(scope="module")
def result():
    return ebsp.solve(EXAMPLE, **JOB.options, polish=False)


def test_the_key_follows_the_data_and_every_option():
    options = {
        "charging": "discontinuous",
        "engine": "auto",
        "objective": "energy",
        "time_limit": 5,
        "seed": 1,
    }
    others = [replace(JOB, **{name: value}) for name, value in options.items()]
    instances = [
        EXAMPLE.with_buses(reserve_kwh=1),
        EXAMPLE.with_chargers(plugs=2),
        EXAMPLE.replace(trips=EXAMPLE.trips[1:]),
        EXAMPLE.replace(deadheads=ebsp.Deadheads.from_pairs({("A", "A"): (0, 0.5)})),
    ]
    jobs = [JOB, *others, *(replace(JOB, instance=instance) for instance in instances)]
    assert len({job.key for job in jobs}) == len(jobs)
    renamed = EXAMPLE.replace(name="other").with_buses(battery_kwh=50)
    assert Job(renamed, engine="milp", time_limit=60).key == JOB.key


def test_the_key_follows_only_the_code_that_the_engine_runs(tmp_path, monkeypatch):
    package = shutil.copytree(fingerprint._PACKAGE, tmp_path / "ebsp", ignore=shutil.ignore_patterns("_*_"))
    monkeypatch.setattr(fingerprint, "_PACKAGE", package)

    def changed_by(path, line):
        before = [Job(EXAMPLE, engine=engine).key for engine in ("auto", "milp")]
        with (package / path).open("a") as file:
            file.write(line + "\n")
        fingerprint.code_fingerprint.cache_clear()
        return [
            Job(EXAMPLE, engine=engine).key != key
            for engine, key in zip(("auto", "milp"), before, strict=True)
        ]

    try:
        assert changed_by("network/arrays.py", '# A comment.\n"""A docstring."""') == [False, False]
        assert changed_by("plots/theme.py", "x = 1") == [False, False]
        assert changed_by("auto/engine.py", "x = 1") == [True, False]
        assert changed_by("milp/engine.py", "x = 1") == [False, True]
        assert changed_by("network/arrays.py", "x = 1") == [True, True]
    finally:
        fingerprint.code_fingerprint.cache_clear()


def test_a_result_comes_back_only_on_resume(tmp_path, result):
    assert Store(tmp_path).get(JOB) is None
    Store(tmp_path, resume=False).put(JOB, result)
    assert Store(tmp_path, resume=False).get(JOB) is None
    stored = Store(tmp_path).get(JOB)
    assert (stored.buses, stored.seconds, stored.status) == (4, result.seconds, "optimal")


@pytest.mark.parametrize(
    ("name", "kept_lines"), [("result.json", 3), ("schedule.csv", 3), ("schedule.csv", 0)]
)
def test_a_damaged_entry_is_not_reused(tmp_path, result, name, kept_lines):
    Store(tmp_path).put(JOB, result)
    path = tmp_path / JOB.key / name
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:kept_lines]))
    assert Store(tmp_path).get(JOB) is None


def test_workers_solve_what_the_store_lacks(tmp_path, result):
    store, paused = Store(tmp_path), replace(JOB, charging="discontinuous")
    store.put(JOB, replace(result, seconds=1234.0))
    with WarmPool(1) as workers:
        results = workers.solve([paused, JOB, paused], store)
    assert [each.buses for each in results] == [3, 4, 3]
    assert results[1].seconds == 1234
    assert store.get(paused).buses == 3
