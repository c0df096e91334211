"""Column generation: the master and the pricing in turn, with a valid bound along the way."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from ebsp.auto.columns.branching import Decision, closed_rows, obeys, pricing_rules
from ebsp.auto.columns.master import Master
from ebsp.auto.columns.pricing import Pricer
from ebsp.auto.columns.problem import Problem
from ebsp.auto.incumbent import Standing
from ebsp.auto.workers import Work
from ebsp.network.arrays import Floats

STEPS_PER_PROOF = 6
STEPS_PER_LABELLING = 2
"""In the tree, where the sketch's best duties are often those that a decision forbids."""
MEMORY = 0.85
"""Bounds are taken at a running mean of the duals, which is much steadier than they are."""


class Generator:
    def __init__(self, problem: Problem, standing: Standing, random: np.random.Generator) -> None:
        self.problem, self.standing, self.random = problem, standing, random
        self.pricer = Pricer(problem, standing.stop)

    def first_master(self) -> Master:
        """A master that starts from the best duties, and from duals that pay for energy alone."""
        problem, net, trips = self.problem, self.problem.net, self.problem.trips
        limits = problem.limits(self.standing.most_buses)
        rate, full_kwh = float(net.kwh_per_km.mean()), float(net.usable_kwh.mean())
        trip_kwh, event_kwh = net.trip_km[:-1] * rate, problem.event_kwh()
        mean_kwh = float(trip_kwh.mean()) or 1.0
        events = slice(trips, problem.first_type_row)
        duals = np.zeros(len(limits))
        if problem.objective == "fleet":
            duals[:trips], duals[events] = (
                0.7 * trip_kwh / full_kwh,
                -0.7 * np.minimum(event_kwh, mean_kwh) / full_kwh,
            )
        elif problem.objective == "energy":
            duals[:trips], duals[-1] = trip_kwh, -full_kwh
        typical_dual = {
            "fleet": max(1.0, self.standing.bound) / trips,
            "deadhead": float(net.move_km.mean()) or 1.0,
            "energy": mean_kwh / 2,
            "waiting": 3.0,
            "intervals": 0.5,
        }[problem.objective]
        typical_duals = np.full(len(limits), typical_dual)
        typical_duals[events] *= np.clip(event_kwh / mean_kwh, 0.05, 1)
        typical_duals[problem.first_type_row :] *= 0.3
        master = Master(trips, limits, duals, typical_duals)
        master.add(problem.column(duty) for duty in self.standing.duties or () if problem.allows(duty))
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

    def bounds(self, master: Master, decisions: Sequence[Decision]) -> Iterator[tuple[float, float | None]]:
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

    def _bound(self, master: Master, duals: Floats, least_reduced_cost: float) -> float:
        """A schedule of m buses costs at least what the rows earn, plus m times the least reduced cost."""
        earned = float(duals @ master.limits)
        if self.problem.objective == "fleet":
            return earned / (1 - least_reduced_cost)  # Its cost is m.
        return earned + master.limits[-1] * least_reduced_cost
