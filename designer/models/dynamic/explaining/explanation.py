"""Why a simulated design gets its number."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.models.dynamic.designs import Design
from designer.models.dynamic.explaining import responses, wording
from designer.models.dynamic.pricing import Figures, Pricing
from designer.models.dynamic.verdicts.judge import FAULT_FREE
from designer.models.dynamic.verdicts.lines import Line
from designer.models.dynamic.verdicts.tree import FAILED, SETTLED, UNDECIDED, UNSETTLED
from designer.models.sections import Curve, Plot, Section, Table, basis, times_up_to

_FAILED_IN = "failed in"  # No requirement's name has a space.


def sections(design: Design) -> list[Section]:
    """The last is what the figure rests on."""
    return _Explanation(design).sections()


class _Explanation:
    def __init__(self, design: Design) -> None:
        self.design, self.bench = design, design.bench
        self.exploration, _ = design.explore()
        self.verdicts = verdicts = self.exploration.verdicts
        self.pricing = Pricing(self.exploration.events, verdicts)
        chances = self.pricing.chances(design.rates, np.array([design.time]))
        self.entered = chances.entered[:, 0]
        self.chance = np.where(verdicts.survived, chances.present[:, 0], self.entered)
        self.events, self.names = design.event_names(), list(design.spec.requirements)
        self.leaders = self.exploration.lumping.leaders()
        self.labels = [self.bench.label(test) for test in self.bench.tests]
        self.stories = [wording.story(())]
        for parent, event in zip(verdicts.parent[1:].tolist(), verdicts.event[1:].tolist()):
            self.stories.append(wording.story([self.stories[parent]] * bool(parent) + [self.events[event]]))
        self.metrics = verdicts.metrics.copy()
        self.words = ["unsettled" if fate == UNDECIDED else wording.SURVIVES for fate in verdicts.fate.tolist()]
        self._finish_the_failed()

    def _finish_the_failed(self) -> None:
        """They were dropped as soon as they missed a limit. Here they get their whole window in that test."""
        verdicts = self.verdicts
        for test, length in sorted({*zip(verdicts.test[verdicts.failed].tolist(), verdicts.length[verdicts.failed])}):
            rows = np.flatnonzero(verdicts.failed & (verdicts.test == test) & (verdicts.length == length))
            line = self._line(test)
            self.metrics[rows] = metrics = line.judge(verdicts.sequences(rows))[1]
            for row, measured, excess in zip(rows, metrics, line.meters.excess(metrics, length)):
                self.words[row] = wording.verdict(FAILED, measured, excess, self.names)

    def _line(self, index: int) -> Line:
        test = self.bench.tests[index]
        return Line(self.bench.simulators[test.scenario], test, to_the_end=True)

    def _test_cell(self, row: int) -> list[str]:
        several = len(self.labels) > 1
        return ["" if self.verdicts.survived[row] else self.labels[self.verdicts.test[row]]] * several

    def sections(self) -> list[Section]:
        design, verdicts = self.design, self.verdicts
        times = times_up_to(design.time, 10)
        figures = self.pricing.figures(np.repeat(design.rates, len(times), axis=1), np.array(times))
        bounds = [Curve("lower", times, figures.lower.tolist()), Curve("upper", times, figures.upper.tolist())]
        order = np.lexsort((-self.chance * verdicts.alike, verdicts.survived))
        worst, test = order[:1], max(0, verdicts.test[order[0]])
        title = self.stories[order[0]] + f" ({self.labels[test]})" * (len(self.labels) > 1)
        return [
            self._sequences(order.tolist()),
            self._single_points(),
            self._shares(figures.lower[-1]),
            *self._unsettled(),
            *self._false_trips(),
            Plot("Bounds over time", "hours", "unreliability", bounds, log_y=True),
            *responses.plots(self._line(test), verdicts.sequences(worst)[0].tolist(), title, only_worst=True),
            self._basis(figures),
        ]

    def _sequences(self, order: list[int]) -> Table:
        alike, total = self.verdicts.alike.tolist(), (self.chance * self.verdicts.alike).tolist()
        metrics, several = self.metrics.tolist(), len(self.labels) > 1
        return Table(
            "Failure sequences",
            ["sequence", "alike", "probability", "verdict", *self.names, *[_FAILED_IN] * several],
            [
                [self.stories[at], alike[at], total[at], self.words[at], *metrics[at], *self._test_cell(at)]
                for at in order
            ],
            "Failed ones first. A row stands for `alike` sequences of interchangeable copies, and sums their chances."
            + " A failed one has the metrics of the first test that failed it, and a survivor its worst." * several,
        )

    def _single_points(self) -> Table:
        verdicts, paths = self.verdicts, self.design.chain.paths(self.design.findings.trips)
        rows: list[list[Any]] = []
        for row in np.flatnonzero(verdicts.failed & (verdicts.length == 1)).tolist():
            event = verdicts.event[row]
            mode = self.events[event].partition(":")[2]
            for twin in np.flatnonzero(self.leaders == self.leaders[self.exploration.events.part[event]]):
                rows.append([f"{paths[twin]}:{mode}", float(self.chance[row]), self.words[row], *self._test_cell(row)])
        columns = ["failure", "probability", "verdict", *[_FAILED_IN] * (len(self.labels) > 1)]
        return Table("Single points of failure", columns, sorted(rows, key=lambda row: -row[1]))

    def _shares(self, lower: float) -> Table:
        verdicts, leaders, by_path = self.verdicts, self.leaders, dict[str, float]()
        lumped = np.bincount(leaders, (self.chance * verdicts.alike * verdicts.failed) @ (verdicts.modes > 0))
        for path, leader in zip(self.design.chain.paths(self.design.findings.trips), leaders):
            by_path[path] = by_path.get(path, 0.0) + float(lumped[leader] / (leaders == leader).sum())
        return Table(
            "Share by part",
            ["part", "probability", "share"],
            [[path, share, share / lower] for path, share in sorted(by_path.items(), key=lambda at: -at[1]) if share],
            "Of the lower bound. A sequence counts for each part in it, so the shares may add up to more than 1.",
        )

    def _unsettled(self) -> Iterator[Table]:
        verdicts = self.verdicts
        rows: list[list[Any]] = [
            [self.stories[row], float(verdicts.alike[row]), float(verdicts.alike[row] * self.entered[row]), label]
            for row in np.flatnonzero(verdicts.first_unsettled())
            for label in [self.labels[verdicts.test[row]]]
        ]
        if rows:
            note = "Still heading for a limit at the end. " + (
                "They count as survivors; `follow` carries them on."
                if (verdicts.fate == UNSETTLED).any()
                else "They count in the upper bound."
            )
            columns = ["sequence", "alike", "probability", "test"]
            yield Table("Unsettled sequences", columns, sorted(rows, key=lambda row: -row[2]), note)

    def _false_trips(self) -> Iterator[Table]:
        trips, after = self.design.false_trips, self.design.findings.trip_rates
        singles = self.verdicts.event[(self.verdicts.length == 1) & self.verdicts.survived].tolist()
        rows, column = [], {strike.path: at for at, strike in enumerate(trips.strikes)}
        for path, estimate in trips.estimates.items():
            rates = {event: after[event][column[path]] for event in (FAULT_FREE, *singles)} if path in column else {}
            event = max(rates, key=rates.__getitem__, default=FAULT_FREE)
            worst = [None, ""] if event == FAULT_FREE else [float(rates[event]), self.events[event]]
            rows.append([path, estimate.rate, estimate.low, estimate.high, estimate.method, *worst])
        if rows:
            columns = ["monitor", "per hour", "low", "high", "method", "highest after a failure", "that failure"]
            note = "From noise alone, with no failure, in the worst scenario. `low` to `high` is about a 95% interval."
            yield Table("False trips", columns, rows, note)

    def _basis(self, figures: Figures) -> Table:
        verdicts, lower, upper, unsettled = self.verdicts, figures.lower[-1], figures.upper[-1], figures.unsettled[-1]
        span = f"is {upper:.3g}" if f"{lower:.3g}" == f"{upper:.3g}" else f"lies between {lower:.3g} and {upper:.3g}"
        how_sure = [f"Under these tests the unreliability {span}."]
        if (verdicts.fate == UNDECIDED).any():
            how_sure.append(f"Of the upper bound, {unsettled:.2g} is still unsettled when `follow` ends.")
        elif unsettled:
            how_sure.append(f"A further {unsettled:.2g} passed while still heading for a limit, and is not counted.")
        longest, count = int(verdicts.length.max()), verdicts.count(verdicts.fate >= SETTLED)
        tested = [f"{count:,.0f} sequences of up to {longest} failure{'s' * (longest != 1)}.", *self._tests_in_words()]
        if trips := self.design.findings.trips:
            tested.append(f"False trips of {len(trips)} monitor{'s' * (len(trips) > 1)}, from noise.")
        not_tested = [
            f"Longer sequences: their {figures.truncated[-1]:.2g} counts as failed."
        ] * verdicts.open.any().item()
        return basis(how_sure, tested, [*not_tested, "Other commands and instants.", "Repair, and rates that change."])

    def _tests_in_words(self) -> Iterator[str]:
        alike: dict[str, list[str]] = {}
        for name, simulator in self.bench.simulators.items():
            rate, tests = simulator.diagram.rate, [test for test in self.bench.tests if test.scenario == name]
            instants = wording.joined(f"{at / rate:g}" for at in sorted({test.instant for test in tests}))
            timing = f"at {instants} s, in a window of {simulator.window / rate:g} s"
            timing += ", also from the initial state" * any(test.afresh is not None for test in tests)
            timing += f", followed for up to {simulator.follow / rate:g} s" * bool(simulator.follow)
            if (most := simulator.follow_all) > 0:
                timing += f" (always, with up to {most} failure{'s' * (most > 1)})"
            values = [(key, self.design.scopes[name][key]) for key in self.design.spec.scenarios.get(name, ())]
            changes = ", ".join(f"{key} {value if isinstance(value, str) else f'{value:g}'}" for key, value in values)
            alike.setdefault(timing, []).append(name + f" ({changes})" * bool(changes))
        for timing, names in alike.items():
            yield f"Failures {timing}{f', in {wording.joined(names)}' * any(names)}."
