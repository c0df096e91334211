"""Take five real feeds from zip to checked plan, and print the table of docs/own-timetable.md.

    python benchmarks/gtfs_feeds.py FOLDER [--out DIR] [--time-limit S] [--only NAME ...]
                                    [--setup-min M] [--min-stay-min M] [--aux-kw X]

FOLDER holds NAME.zip for each feed below; the docs say where they come from. The depots, chargers and
buses are our assumptions, not the operators'.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import ebsp


class Setup(NamedTuple):
    date: str
    depot: str
    chargers: tuple[str, ...]
    battery_kwh: float
    reserve_kwh: float
    kwh_per_km: float
    speed_kmh: float

    def flags(self) -> list[str]:
        values = {name: value for name, value in self._asdict().items() if name != "chargers"}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in values.items()]
        return flags + [f"--charger={charger}" for charger in self.chargers]


SETUPS = {
    # Small buses on an island, with one charger downtown.
    "nantucket": Setup("2024-11-22", "Nantucket Memorial Airport", ("811256:150:1",), 150, 30, 0.9, 30),
    # A hilly town: the depot and a charger at the main terminal, and one at each end of the trunk line.
    "donan": Setup(
        "2020-04-01", "0211_A", ("0211_A:150:2", "0990_A:150:1", "0643_A:150:1"), 200, 40, 1.3, 25
    ),
    # Long days with air conditioning. Nearly every line ends at the Pier.
    "cairns": Setup("2014-05-30", "750432", ("750449:300:4", "750432:150:4"), 350, 70, 1.2, 35),
    # Express buses on freeways, with chargers at the ends of the busiest lines.
    "seattle_area": Setup(
        "2017-11-20", "21765", ("21765:300:4", "81755:300:2", "67636:300:2", "64561:300:2"), 450, 90, 1.5, 40
    ),
    # A large rural county, served from one depot: its remotest trips are out of reach without a charge.
    "region_nord": Setup(
        "2019-01-02",
        "17021400",
        ("17021400:300:4", "17030800:300:4", "17191104:300:2", "17500000:300:2", "17510043:300:2"),
        500,
        85,
        1.1,
        60,
    ),
}
RULE_FLAGS = "--setup-min", "--min-stay-min", "--aux-kw"
HEADER = (
    "Feed",
    "Trips",
    "km",
    "Battery, reserve (kWh)",
    "kWh/km",
    "Plugs",
    "Buses",
    "Bound",
    "Operator's blocks",
    "Seconds",
)


def run_ebsp(*arguments: object) -> None:
    command = [sys.executable, "-m", "ebsp", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command[2:])} failed:\n{done.stdout}{done.stderr}")


def table_row(name: str, feeds: Path, out: Path, time_limit: float, rules: list[str]) -> list[object]:
    setup, folder, plan = SETUPS[name], out / name, out / f"{name}-plan"
    started = time.monotonic()
    run_ebsp("import-gtfs", feeds / f"{name}.zip", "--out", folder, *setup.flags(), *rules)
    run_ebsp("solve", folder, "--out", plan, "--time-limit", time_limit)
    run_ebsp("check", folder, plan / "schedule.csv")
    seconds = time.monotonic() - started
    instance, result = ebsp.read_instance(folder), ebsp.read_result(plan)
    return [
        name,
        len(instance.trips),
        f"{instance.service_km:,.0f}",
        f"{setup.battery_kwh:g}, {setup.reserve_kwh:g}",
        setup.kwh_per_km,
        sum(charger.plugs for charger in instance.chargers),
        result.buses,
        result.lower_bound,
        len({trip.block for trip in instance.trips} - {""}) or "none",
        f"{seconds:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("feeds", metavar="FOLDER", type=Path)
    parser.add_argument("--out", type=Path, help="keep the instances and plans here")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--only", nargs="+", choices=SETUPS, default=list(SETUPS))
    for flag in RULE_FLAGS:
        parser.add_argument(flag, dest=flag, metavar="X", type=float, help="as for import-gtfs")
    arguments = parser.parse_args()
    rules = [f"{flag}={value}" for flag in RULE_FLAGS if (value := getattr(arguments, flag)) is not None]
    print("|", " | ".join(HEADER), "|\n|---|" + "--:|" * (len(HEADER) - 1))
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only:
            row = table_row(
                name, arguments.feeds, arguments.out or Path(scratch), arguments.time_limit, rules
            )
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
