"""A minimum layover, written into the deadheads so that every engine and the checker keep it."""

from dataclasses import replace

import numpy as np

from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance


def with_layover(instance: Instance, minutes: float) -> Instance:
    """Each move to a stop at which trips start takes this many minutes longer, also from that stop itself.

    A charger at such a stop gets a twin stop of its own, or a bus that charges would wait twice. So does a
    trip that is another's `next_trip`: the feed has set the wait before it.
    """
    linked = {trip.next_trip for trip in instance.trips}
    starts = {trip.from_stop for trip in instance.trips if trip.trip_id not in linked}
    at_charger = {c.stop: f"{c.stop} (charger)" for c in instance.chargers if c.stop in starts}
    onward = {t.from_stop for t in instance.trips if t.trip_id in linked} & starts
    at_link = {stop: f"{stop} (linked)" for stop in sorted(onward)}
    twins = {twin: stop for stop, twin in (*at_charger.items(), *at_link.items())}

    stops, known = instance.deadheads.stops, {stop.stop_id: stop for stop in instance.stops}
    source = [*range(len(stops)), *map(stops.index, twins.values())]
    pairs, ids = np.ix_(source, source), [*stops, *twins]
    wait_min = minutes * np.array([stop in starts for stop in ids])
    return instance.replace(
        trips=[
            replace(t, from_stop=at_link.get(t.from_stop, t.from_stop)) if t.trip_id in linked else t
            for t in instance.trips
        ],
        deadheads=Deadheads(ids, instance.deadheads.minutes[pairs] + wait_min, instance.deadheads.km[pairs]),
        chargers=[replace(c, stop=at_charger.get(c.stop, c.stop)) for c in instance.chargers],
        stops=[*instance.stops, *(replace(known[stop], stop_id=twin) for twin, stop in twins.items())],
    )
