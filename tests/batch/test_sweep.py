import pytest

import ebsp
from ebsp.batch.sweep import sweep_plugs
from ebsp.plots.plug_sweep import plot_fleet_and_peak


def test_a_plug_saves_a_bus_and_the_plot_says_where_the_night_does_not_fit():
    """Two trips of 40 kWh, an hour apart, and a battery of 50: one bus runs both only if it charges.

    It must gain 30 kWh in that hour, so the peak is at least 30 kW however many plugs there are.
    """
    trips = [ebsp.Trip(str(start), "1", "A", "A", start, start + 60, 40) for start in (480, 600)]
    sweep = sweep_plugs(ebsp.example("pause-saves-a-bus").replace(trips=trips), [2, 0, 1], "minute")
    assert sweep[["plugs", "buses", "lower_bound", "night_status"]].values.tolist() == [
        [0, 2, 2, "infeasible"],
        [1, 1, 1, "optimal"],
        [2, 1, 1, "optimal"],
    ]
    assert sweep["peak_kw"][1] == sweep["peak_kw"][2] >= 30

    fleet, peak = plot_fleet_and_peak(sweep).axes
    assert list(fleet.lines[0].get_ydata()) == [2, 1, 1]
    assert list(peak.lines[0].get_ydata())[1:] == pytest.approx(sweep["peak_kw"][1:].tolist())
    assert [(text.get_position()[0], text.get_text()) for text in peak.texts] == [
        (0, "the night does not fit")
    ]
