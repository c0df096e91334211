"""One small instance as text, for tests to save with changes."""

import csv
import io

import openpyxl
import pytest

import ebsp
from ebsp import BusType, Charger, Deadheads, InputError, Instance, Stop, Trip

# Three stops on one meridian, 0.1 degrees or 11.12 km apart.
FILES = {
    "trips": """trip_id,line,from_stop,to_stop,departure,arrival,distance_km
007,1,Žilina,Vlčince,05:07,05:40,12.5
NA,1,Vlčince,Žilina,13:00,13:30:30,1.125
3,2,Žilina,Žilina,23:50,25:10,8
""",
    "deadheads": "from_stop,to_stop,minutes,distance_km\nŽilina,Vlčince,10,4.5\nVlčince,Žilina,10.5,4.75\n",
    "chargers": "charger_id,stop,power_kw,plugs\nC1,Žilina,22.5,2\n",
    "buses": "bus_type,battery_kwh,reserve_kwh,kwh_per_km,available\nsolo,200,20,1.25,\nlong,300,30,1.5,3\n",
    "depots": "stop\nŽilina\n",
    "stops": "stop_id,name,lat,lon\nŽilina,Stanica,49.2,18.7\nVlčince,Sídlisko,49.3,18.7\nHájik,,49.4,18.7\n",
}
EXPECTED = Instance(
    trips=[
        Trip("007", "1", "Žilina", "Vlčince", 307, 340, 12.5),
        Trip("NA", "1", "Vlčince", "Žilina", 780, 810.5, 1.125),
        Trip("3", "2", "Žilina", "Žilina", 1430, 1510, 8),
    ],
    deadheads=Deadheads.from_pairs({("Žilina", "Vlčince"): (10, 4.5), ("Vlčince", "Žilina"): (10.5, 4.75)}),
    chargers=[Charger("C1", "Žilina", 22.5, 2)],
    bus_types=[BusType("solo", 200, 20, 1.25), BusType("long", 300, 30, 1.5, 3)],
    depot="Žilina",
    stops=[
        Stop("Žilina", "Stanica", 49.2, 18.7),
        Stop("Vlčince", "Sídlisko", 49.3, 18.7),
        Stop("Hájik", "", 49.4, 18.7),
    ],
)


def save(folder, change=str, encoding="utf-8", **files):
    for name, text in (FILES | files).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(change(text).encode(encoding))
    return folder


def faults_of(path):
    with pytest.raises(InputError) as error:
        ebsp.read_instance(path)
    return list(error.value.faults)


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for name, text in FILES.items():
        sheet = book.create_sheet(name.title())
        sheet.append(["Winter timetable"])
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book["Trips"]["A3"].number_format = "000"
    for address, value in cells.items():
        book["Trips"][address] = value
    book.save(path)
    return path
