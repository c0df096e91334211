"""Read the content of `proof.json`, and refuse whatever does not fit the instance. See `docs/proofs.md`."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ebsp.audit.events import event_starts
from ebsp.core.clock import to_seconds
from ebsp.core.instance import Instance

LARGEST_SUM = 2**61
"""Of one node's prices, without their signs. Below it, the value of a duty is exact in 64 bits."""


class ProofError(ValueError):
    """The proof is malformed, or is about another instance."""


class Slot(NamedTuple):
    """An event or a minute, on one plug or, where `plug` is None, on any plug of the charger."""

    charger: str
    plug: int | None
    start_s: int


class Question(NamedTuple):
    """`subject` is a trip's id or a slot for `after` and `before_first`, and (type, depot) for `class`."""

    kind: str
    trip: str
    subject: Any


Answers = tuple[tuple[Question, bool], ...]


@dataclass(frozen=True)
class Prices:
    """A duty earns its trips' prices, and pays the rest. No schedule is worth less than `total`."""

    trips: Mapping[str, int]
    slots: Mapping[Slot, int]
    bus_types: Mapping[str, int]
    depots: Mapping[str, int]
    total: int


@dataclass(frozen=True)
class Node:
    prices: Prices | None
    question: Question | None
    yes: "Node | None"
    no: "Node | None"


class ProofReader:
    """Each method takes a part of the JSON. `slots` gathers all that have been priced or asked about."""

    def __init__(self, instance: Instance, plug_in: str) -> None:
        self.trips = {trip.trip_id for trip in instance.trips}
        self.plugs = {charger.charger_id: charger.plugs for charger in instance.chargers}
        self.available = {bus.bus_type: bus.available for bus in instance.bus_types}
        self.capacity = {depot.stop: depot.capacity for depot in instance.depots}
        self.slots: set[Slot] = set()
        self.starts_s: dict[str, Collection[int]] = {}
        if plug_in == "event":
            self.starts_s = {name: set(map(to_seconds, row)) for name, row in event_starts(instance).items()}
        for charger in instance.chargers if plug_in == "minute" else ():
            opens_s, closes_s = map(to_seconds, instance.opening_hours(charger))
            self.starts_s[charger.charger_id] = range(opens_s + -opens_s % 60, closes_s - 59, 60)

    def cover(self, content: Any) -> tuple[set[str], set[str]]:
        """The trips whose ends, and those whose starts, are in the cover."""
        content = _object(content, "the cover", ("ends", "starts"))
        ends, starts = (_list(content.get(side, []), f"the cover's {side}") for side in ("ends", "starts"))
        return {self._trip(name) for name in ends}, {self._trip(name) for name in starts}

    def node(self, content: Any) -> Node | None:
        if content is None:
            return None
        content = _object(content, "a node", ("prices", "question", "yes", "no"))
        prices = None if content.get("prices") is None else self._prices(content["prices"])
        question = None if content.get("question") is None else self._question(content["question"])
        return Node(prices, question, self.node(content.get("yes")), self.node(content.get("no")))

    def _prices(self, content: Any) -> Prices:
        content = _object(content, "a node's prices", ("trips", "slots", "bus_types", "depots"))
        trips = {
            self._trip(name): whole(price, f"the price of trip {name!r}")
            for name, price in _object(content.get("trips", {}), "the trips' prices").items()
        }
        total, slots = sum(trips.values()), Counter[Slot]()
        for entry in _list(content.get("slots", []), "the slots' prices"):
            entry = _object(entry, "a charger's prices", ("charger", "plug", "prices"))
            for start, price in _object(entry.get("prices"), "a charger's prices").items():
                is_second = isinstance(start, str) and start.isdecimal() and len(start) < 10
                slot = self._slot(entry, int(start) if is_second else start)
                slots[slot] += whole(price, f"the price of a slot of {slot.charger!r}", least=0)
                total -= price * (1 if slot.plug else int(self.plugs[slot.charger] or 0))
        limited = []
        for key, kind, limits in (
            ("bus_types", "bus type", self.available),
            ("depots", "depot", self.capacity),
        ):
            limited.append(_object(content.get(key, {}), f"the {kind}s' prices"))
            for name, price in limited[-1].items():
                limit = limits[_known(name, limits, kind)]
                if whole(price, f"the price of {kind} {name!r}", least=0) and limit is None:
                    raise ProofError(f"{kind} {name!r} has a price, and no limit")
                total -= price * int(limit or 0)
        parts: list[Mapping[Any, int]] = [trips, slots, *limited]
        if sum(abs(price) for part in parts for price in part.values()) >= LARGEST_SUM:
            raise ProofError("a node's prices add up to 2^61 or more")
        return Prices(trips, slots, limited[0], limited[1], total)

    def _question(self, content: Any) -> Question:
        content = _object(content, "a question")
        kind, trip, keys = (
            content.get("kind"),
            self._trip(content.get("trip")),
            set(content) - {"kind", "trip"},
        )
        if kind == "after" and keys == {"next"}:
            return Question(kind, trip, self._trip(content["next"]))
        if kind in ("after", "before_first") and keys == {"slot"}:
            slot = _object(content["slot"], "a question's slot", ("charger", "plug", "start_s"))
            return Question(kind, trip, self._slot(slot, slot.get("start_s")))
        if kind == "class" and keys == {"bus_type", "depot"}:
            bus_type = _known(content["bus_type"], self.available, "bus type")
            return Question(kind, trip, (bus_type, _known(content["depot"], self.capacity, "depot")))
        raise ProofError(f"there is no question of the kind {_shown(kind)} with {sorted(map(str, keys))}")

    def _slot(self, content: Mapping[str, Any], start_s: Any) -> Slot:
        charger, plug = _known(content.get("charger"), self.plugs, "charger"), content.get("plug")
        if not (plugs := self.plugs[charger]):
            raise ProofError(f"charger {charger!r} has no slots, as it has no plugs or no limit on them")
        if plug is not None and whole(plug, "a plug", least=1) > plugs:
            raise ProofError(f"charger {charger!r} has no plug {_shown(plug)}")
        if whole(start_s, "the start of a slot") not in self.starts_s[charger]:
            raise ProofError(f"no slot of charger {charger!r} starts at second {_shown(start_s)}")
        self.slots.add(slot := Slot(charger, plug, start_s))
        return slot

    def _trip(self, name: Any) -> str:
        return _known(name, self.trips, "trip")


def whole(value: Any, what: str, least: int | None = None) -> int:
    """The value, if it is a whole number and no less than `least`."""
    if type(value) is not int or (least is not None and value < least):
        at_least = "" if least is None else f" of at least {least}"
        raise ProofError(f"{what} must be a whole number{at_least}, not {_shown(value)}")
    return value


def _known(name: Any, names: Collection[str], kind: str) -> str:
    if not isinstance(name, str) or name not in names:
        raise ProofError(f"the instance has no {kind} {_shown(name)}")
    return name


def _object(content: Any, what: str, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(content, Mapping):
        raise ProofError(f"{what} must be a JSON object, not {_shown(content)}")
    if keys is not None and (strange := [key for key in content if key not in keys]):
        raise ProofError(f"{what} cannot have the key {_shown(strange[0])}")
    return content


def _list(content: Any, what: str) -> list[Any]:
    if not isinstance(content, list | tuple):
        raise ProofError(f"{what} must be a list, not {_shown(content)}")
    return list(content)


def _shown(value: Any) -> str:
    return f"{value!r:.60}"
