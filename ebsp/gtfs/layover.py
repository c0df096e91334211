"""A minimum layover, written into the deadheads so that every engine and the checker keep it."""

from dataclasses import replace

import numpy as np

from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance


def with_layover(instance: Instance, minutes: float) -> Instance:
    """Each move to a stop at which trips start takes this much longer, also from that stop itself.

    A charger at such a stop gets a twin stop of its own, or a bus that charges would wait twice.
    """
    starts = {trip.from_stop for trip in instance.trips}
    twins = {c.stop: f"{c.stop} (charger)" for c in instance.chargers if c.stop in starts}
    stops = instance.deadheads.stops
    source = [*range(len(stops)), *map(stops.index, twins)]
    pairs, ids = np.ix_(source, source), [*stops, *twins.values()]
    wait_min = minutes * np.array([stop in starts for stop in ids])
    return instance.replace(
        deadheads=Deadheads(ids, instance.deadheads.minutes[pairs] + wait_min, instance.deadheads.km[pairs]),
        chargers=[replace(c, stop=twins.get(c.stop, c.stop)) for c in instance.chargers],
        stops=[
            *instance.stops,
            *(replace(s, stop_id=twins[s.stop_id]) for s in instance.stops if s.stop_id in twins),
        ],
    )
