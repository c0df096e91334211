"""The model's nodes and rows in the instance's own words."""

from ebsp.core.clock import clock
from ebsp.core.instance import Instance
from ebsp.milp.paths import ENDS, Node
from ebsp.milp.sets import Sets
from ebsp.network.builder import ordered_trips, working_chargers

DEPOT = "depot"


class Names:
    def __init__(self, instance: Instance, sets: Sets) -> None:
        self.sets = sets
        self.trip_ids = [trip.trip_id for trip in ordered_trips(instance)]
        self.charger_ids = [charger.charger_id for charger in working_chargers(instance)]
        self.bus_types = [bus.bus_type for bus in instance.bus_types]

    def node(self, node: Node) -> str:
        """A trip's id, `depot`, or an event as `charger/plug HH:MM`."""
        if not node.is_event:
            trip = self.sets.places.trip[node.at]
            return DEPOT if trip == self.sets.net.trips else self.trip_ids[trip]
        events = self.sets.events
        charger_id = self.charger_ids[events.charger[node.at]]
        return f"{charger_id}/{events.plug[node.at] + 1} {clock(events.start[node.at])}"

    def row(self, over: str, row: int) -> str:
        """What a row of a family stands for."""
        if over == "type":
            return f"bus type {self.bus_types[row]}"
        if over == "trip":
            return f"trip {self.node(Node(False, self.sets.trips[row]))}"
        if over == "event":
            return f"event {self.node(Node(True, row))}"
        arcs, (from_event, to_event) = self.sets.arcs[over], ENDS[over]
        return self.arc(Node(from_event, arcs.tail[row]), Node(to_event, arcs.head[row]))

    def arc(self, tail: Node, head: Node) -> str:
        return f"the arc from {self.node(tail)} to {self.node(head)}"
