"""A `blocks` model as one explicit Markov chain over every copy, sharing no code with the product.

A copy is None while it works, and otherwise (mode, found, handled).
"""

import itertools
import math
import re

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import breadth_first_order


class ExactChain:
    def __init__(self, model, name, in_turn=()):
        """`in_turn` are the parts of the model's one standby(), which its system `turn` must be."""
        self.model, self.parts, self.in_turn = model, model["components"], list(in_turn)
        self.copies = [part for part, spec in self.parts.items() for _ in range(spec.get("copies", 1))]
        self.states, self.index, edges = [], {}, []
        self._number((None,) * len(self.copies))
        for source, state in enumerate(self.states):
            edges += [(source, self._number(target), rate) for target, rate in self._moves(state) if rate]
            for parts in [[], *([part] for part in self.parts)]:
                self._number(self._serviced(state, parts))
        self.rates = np.zeros((len(self.states),) * 2)
        for source, target, rate in edges:
            self.rates[source, target] += rate
        self.holds = np.array([self._holds(state, name) for state in self.states], float)

    def _number(self, state):
        if state not in self.index:
            self.index[state] = len(self.states)
            self.states.append(state)
        return self.index[state]

    def _of(self, state, part):
        return [copy for copy, owner in zip(state, self.copies) if owner == part]

    def _able(self, state, part):
        return self._of(state, part).count(None) >= self.parts[part].get("need", 1)

    def _unhandled(self, state, parts):
        return any(copy and not copy[2] for part in parts for copy in self._of(state, part))

    def _moves(self, state):
        for part, spec in self.parts.items():
            family = self.in_turn if part in self.in_turn else [part]
            before, after = family[: family.index(part)], family[family.index(part) + 1 :]
            working = [at for at, owner in enumerate(self.copies) if owner == part and state[at] is None]
            need, standby = spec.get("need", 1), spec.get("standby", "hot")
            shared = spec.get("common_cause", 0) if spec.get("copies", 1) > 1 else 0
            waits = any(self._able(state, other) for other in before)
            pace = {"cold": 0, "warm": spec.get("dormancy")}.get(standby, 1)
            pace = spec.get("dormancy", 0) if waits and "standby" not in spec else pace
            rescued = len(working) > need or (len(working) == need and any(self._able(state, each) for each in after))
            coverage = spec.get("coverage", 1) if rescued and not self._unhandled(state, family) else 1
            for mode, law in spec.get("failures", {"": spec}).items():
                detected = law.get("detected", spec.get("detected", float("inspected" not in spec)))
                for found, rate in ((True, law["rate"] * detected), (False, law["rate"] * (1 - detected))):
                    for rank, at in enumerate(working):
                        serves = not waits and (rank < need or standby == "active")
                        for handled, share in ((True, coverage), (False, 1 - coverage)) if serves else ((True, pace),):
                            yield (*state[:at], (mode, found, handled), *state[at + 1 :]), rate * (1 - shared) * share
                    if working:
                        struck = tuple((mode, found, True) if at in working else c for at, c in enumerate(state))
                        yield struck, rate * shared
            for at, owner in enumerate(self.copies):
                if owner == part and state[at] and state[at][1] and "repair" in spec:
                    yield (*state[:at], None, *state[at + 1 :]), 1 / spec["repair"]

    def _serviced(self, state, inspected):
        def after(copy, part):
            spec = self.parts[part]
            if copy is None or ("flight" in self.model and (copy[1] or part in inspected or "inspected" not in spec)):
                return None
            return copy if part not in inspected else (copy[0], True, copy[2]) if "repair" in spec else None

        return tuple(map(after, state, self.copies))

    def _holds(self, state, name):
        def failed(text, count=None):
            if text == "turn":
                return self._unhandled(state, self.in_turn) or not any(self._able(state, p) for p in self.in_turn)
            part, _, mode = text.partition(".")
            spec, copies = self.parts[part], self._of(state, part)
            lost = sum(copy is not None and mode in ("", copy[0]) for copy in copies)
            if count or mode:
                return lost >= (count or len(copies) - spec.get("need", 1) + 1)
            return self._unhandled(state, [part]) or not self._able(state, part)

        logic = re.sub(r"failed\(([\w.]+)", r"failed('\1'", self.model["conditions"][name])
        return bool(eval(logic, {"failed": failed, "at_least": lambda count, *terms: sum(terms) >= count}))

    def _stretches(self, time):
        """Each as its length, and the matrix of what is done at its end."""
        flight, due = self.model.get("flight"), {}
        for part, spec in self.parts.items():
            for count in range(1, int(time / spec.get("inspected", math.inf)) + 1):
                instant = count * spec["inspected"]
                due.setdefault(math.ceil(instant / flight) * flight if flight else instant, []).append(part)
        ends = sorted({*(end for end in (*due, *range(0, time, flight or time)) if end < time), time})
        jumps = {}
        for start, end in itertools.pairwise(ends):
            if (parts := tuple(due.get(end, ()))) not in jumps:
                jumps[parts] = np.eye(len(self.states))[[self.index[self._serviced(s, parts)] for s in self.states]]
            yield end - start, jumps[parts]

    def _passing(self, rates, measures, length):
        """The transition matrix, and the integrals of the measures from each state."""
        size = len(rates)
        whole = np.zeros((size + len(measures),) * 2)
        whole[:size, :size], whole[:size, size:] = rates - np.diag(rates.sum(axis=1)), np.transpose(measures)
        found = expm(whole * length)
        return found[:size, :size], found[:size, size:]

    def figures(self):
        time, flight, holds = self.model["time"], self.model.get("flight"), self.holds
        measures, known = [holds, (1 - holds) * (self.rates @ holds)], {}
        now, totals, ends, jumped = np.eye(len(holds))[0], np.zeros(2), [], 0.0
        for length, jump in self._stretches(time):
            if length not in known:
                known[length] = self._passing(self.rates, measures, length)
            totals += now @ known[length][1] + [0, jumped]
            now = now @ known[length][0]
            last = now @ holds
            ends += [last] * (length == flight)
            jumped, now = now * (1 - holds) @ jump @ holds, now @ jump
        found = {"unreliability": last, "unavailability": totals[0] / time, "frequency": totals[1] / time}
        return found | ({"per_flight_hour": np.mean(ends) / flight} if flight else {})

    def _over_a_period(self, period):
        """After which the timetable repeats: the matrix of still working, and the time lived."""
        works, known = 1 - self.holds, {}
        onward, lived = np.diag(works), np.zeros(len(works))
        for length, jump in self._stretches(period):
            if length not in known:
                known[length] = self._passing(self.rates * works[:, None], [works], length)
            lived += onward @ known[length][1][:, 0]
            onward = onward @ known[length][0] * works @ jump * works
        return onward, lived

    def mttf(self, period):
        onward, lived = self._over_a_period(period)
        # A state that is never reached may be one that is never left, which would make the matrix singular.
        reached = np.sort(breadth_first_order(onward > 0, 0, return_predecessors=False))
        return np.linalg.solve(np.eye(len(reached)) - onward[np.ix_(reached, reached)], lived[reached])[0]

    def may_never_hold(self, period):
        return np.linalg.matrix_power(self._over_a_period(period)[0], 10**8)[0].sum() > 1e-6

    def order(self):
        """By failures alone, where no reserve waits for its turn."""
        reached, count = {0}, 0
        while not any(self.holds[state] for state in reached):
            more = {
                int(target)
                for state in reached
                for target in np.flatnonzero(self.rates[state])
                if self.states[target].count(None) < self.states[state].count(None)
            }
            if not more:
                return math.inf
            reached, count = more, count + 1
        return count
