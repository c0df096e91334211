"""Column generation: the master and the pricing in turn, with a valid bound along the way."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ebsp.auto.columns.branching import Decision, closed_rows, obeys, pricing_rules
from ebsp.auto.columns.master import Master
from ebsp.auto.columns.pricing import Pricer
from ebsp.auto.columns.problem import AMPLE, Problem
from ebsp.auto.incumbent import Incumbent
from ebsp.auto.workers import Work
from ebsp.network.arrays import Floats

STEPS_PER_PROOF = 6
STEPS_PER_LABELLING = 2
"""In the tree, where the sketch's best duties are often those that a decision forbids."""
MEMORY = 0.85
"""Bounds are taken at a running mean of the duals, which is much steadier than they are."""


class Bound(NamedTuple):
    value: float
    duals: Floats  # for the fleet, scaled so that no duty earns more than 1


class Generator:
    def __init__(self, problem: Problem, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.problem, self.incumbent, self.random = problem, incumbent, random
        self.pricer = Pricer(problem, incumbent.stop)

    def first_master(self) -> Master:
        """A master that starts from the best duties, and from duals that pay for energy alone."""
        problem, net, objective = self.problem, self.problem.net, self.problem.objective
        trips, slots = problem.trips, problem.slot_rows
        full_kwh, mean_kwh = float(net.usable_kwh.mean()), net.mean_trip_kwh
        trip_kwh = net.trip_kwh[:, :trips].min(axis=0)
        slot_kwh = ((net.slot_end_s - net.slot_start_s) * net.slot_kwh_per_s)[problem.slot_of_row]
        per_kwh = 0.7 * objective.per_bus.min() / full_kwh
        duals = np.zeros(len(problem.limits))
        duals[:trips] = (
            per_kwh + objective.per_kwh
        ) * trip_kwh + objective.per_service_km.min() * net.trip_km[:trips]
        duals[slots] = -per_kwh * np.minimum(slot_kwh, mean_kwh) * (problem.limits[slots] < AMPLE)
        if objective.per_kwh:
            duals[problem.counts[0].row] = -objective.per_kwh * full_kwh
        buses = max(1.0, self.incumbent.bound if problem.counts_buses else self.incumbent.least_buses)
        typical_dual = (
            objective.per_bus.mean() * buses / trips
            + objective.per_deadhead_km.mean() * net.move_km.mean()
            + objective.per_kwh * mean_kwh / 2
            + objective.per_wait_min * 3
            + objective.per_interval / 2
        )
        typical_duals = np.full(len(duals), typical_dual or 1.0)
        typical_duals[slots] *= np.clip(slot_kwh / mean_kwh, 0.05, 1)
        typical_duals[slots.stop :] *= 0.3
        master = Master(trips, problem.limits, problem.least_rows, duals, typical_duals)
        master.add(problem.column(duty) for duty in self.incumbent.duties or () if problem.allows(duty))
        return master

    def steps(self, master: Master, decisions: Sequence[Decision] = ()) -> Work:
        """Quick steps without end, and with no bound."""
        closed = closed_rows(self.problem, master, decisions)
        rules = pricing_rules(self.problem, decisions) if decisions else None
        for step in count():
            if rules is not None and step % STEPS_PER_LABELLING == 0:
                priced = self.pricer.label(master.duals, closed, rules, exact=False)
                master.add(priced.columns)
            else:
                priced = self.pricer.sketch(master.duals, closed, self.random)
                master.add(column for column in priced.columns if obeys(column, decisions, master.trips))
            yield priced.effort + master.step(self.random)

    def bounds(self, master: Master, decisions: Sequence[Decision]) -> Iterator[tuple[float, Bound | None]]:
        """Step without end, yielding the effort and, after some of the steps, a bound."""
        closed, rules = closed_rows(self.problem, master, decisions), pricing_rules(self.problem, decisions)
        mean_duals, steps, owed = master.duals, 0, 0.0
        for effort in self.steps(master, decisions):
            mean_duals = MEMORY * mean_duals + (1 - MEMORY) * master.duals
            steps, owed = steps + 1, owed - effort
            yield effort, None
            # Exact pricing gets at most a third of the effort.
            if steps >= STEPS_PER_PROOF and owed <= 0:
                priced = self.pricer.label(mean_duals, closed, rules, exact=True)
                master.add(priced.columns)
                steps, owed = 0, 2 * priced.effort
                yield priced.effort, self._bound(master, mean_duals, priced.least)

    def _bound(self, master: Master, duals: Floats, least_reduced_cost: float) -> Bound:
        """A schedule of m buses costs at least what the rows earn, plus m times the least reduced cost."""
        if self.problem.counts_buses:
            duals = duals / (1 - least_reduced_cost)  # Its cost is m.
            return Bound(float(duals @ master.limits), duals)
        most_buses = master.limits[self.problem.counts[0].row]
        return Bound(float(duals @ master.limits + most_buses * least_reduced_cost), duals)
