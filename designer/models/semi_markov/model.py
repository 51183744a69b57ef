"""The `semi_markov` model: a plant, an imperfect diagnosis and a deadline, solved for MTTF and reliability."""

import math
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.errors import listing
from designer.language.expression import Expression
from designer.language.schema import expressions_in
from designer.models.arrays import entry_of
from designer.models.base import Context, Model, Outcome, uses
from designer.models.lifetimes import absurd_rate
from designer.models.linear import array_of
from designer.models.sections import Section
from designer.models.semi_markov import judging
from designer.models.semi_markov.explain import explanation
from designer.models.semi_markov.processes import Modes
from designer.models.semi_markov.schema import Loops, SemiMarkovSpec
from designer.numerics.markov.chain import Chain

if TYPE_CHECKING:
    from designer.models.semi_markov.performance import Sampled

_STARTS_MET = "the objective is mostly missed in mode 0, yet the method starts with it met: the result flatters."
_FEW_SAMPLES = "mttf rests on sampled shares near 1, and is over twice mttf_lower. Use that, or draw more samples."
_LONG_DEADLINE = "the deadline is too long ever to be missed. A bare number is in hours; write seconds as `2 s`."
_NEVER_LATE = 1000  # mean times of the quickest diagnosis, in a deadline


def _rates(rows: list[list[Expression]], scope: Scope) -> np.ndarray:
    rates = array_of(rows, lambda entry: entry.number(scope))
    diagonal = rates.diagonal().copy()
    np.fill_diagonal(rates, 0)
    for i, j in np.argwhere(rates < 0).tolist():
        raise rows[i][j].error(f"a rate must be at least 0, not {rates[i, j]:g}.")
    for i, (given, total) in enumerate(zip(diagonal.tolist(), rates.sum(axis=1).tolist())):
        if given and not math.isclose(given, -total, rel_tol=1e-6):
            raise rows[i][i].error(f"the diagonal is 0, or minus the rest of its row ({-total:g}), not {given:g}.")
    return rates


class SemiMarkov(Model):
    schema = SemiMarkovSpec
    costly = True
    failure_probabilities = ("unreliability", "unreliability_upper")
    dimensions = {"mttf": "time", "mttf_lower": "time"}
    spec: SemiMarkovSpec

    def __init__(self, name: str, spec: SemiMarkovSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        modes, diagnosed = len(spec.faults), len(spec.diagnosis[0])
        self.outputs = ["mttf", *(["unreliability", "reliability", "residual"] if spec.time else [])]
        self.loops = None
        if isinstance(spec.performance, Loops):
            from designer.models.semi_markov.performance import Performance

            self.loops = Performance(spec.performance, context.files)
            self.own_names, self.runs_code = self.loops.own_names, self.loops.runs_code
            self._loop_reads = tuple(dict.fromkeys(name for name, _ in self.loops.study_names()))
            self.outputs += ["mttf_lower", *["unreliability_upper"] * bool(spec.time)]
            self.outputs += [
                f"{what}_{mode}" for what in ("performance", "norm") for mode in range(min(modes, diagnosed))
            ]
            given = len(spec.performance.plants), len(spec.performance.controllers)
        else:
            given = len(spec.performance), len(spec.performance[0])
        shapes = [
            (("faults",), (modes, len(spec.faults[0])), (modes, modes)),
            (("performance",), given, (modes, diagnosed)),
        ]
        shapes += [(("diagnosis", at), (len(m), len(m[0])), (diagnosed,) * 2) for at, m in enumerate(spec.diagnosis)]  # type: ignore[misc]
        for keys, found, wanted in shapes:
            if found != wanted:
                raise spec.error("this is {} by {}, but must be {} by {}.".format(*found, *wanted), *keys)
        if len(spec.diagnosis) != modes:
            raise spec.error(f"give one matrix for each of the {modes} true modes.", "diagnosis")
        self._samples: LRUCache[tuple, Sampled] = LRUCache(64)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        spec = self.spec
        yield from uses([spec.time, spec.deadline, spec.faults, spec.diagnosis])
        yield from self.loops.study_names() if self.loops else uses(spec.performance)

    def in_seconds(self) -> Iterator[Expression]:
        return expressions_in(self.spec.performance if self.loops else None)

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        spec = self.spec
        possible = [[self.context.possible_values(rate) != {0} for rate in row] for row in spec.faults]
        reached = Chain.from_matrix(np.array(possible, float)).reachable(np.eye(len(possible))[0])
        if unreached := np.flatnonzero(~reached).tolist():
            yield (
                f"{spec.place('faults')}: no fault leads to mode {listing(unreached)}, so no design can use its rows. "
                "A row holds the rates out of its mode."
            )
        for rate in (rate for row in spec.faults for rate in row if not rate.has_unit):
            if rate.constant and (text := absurd_rate(rate.constant, 0)):
                yield f"{rate.place}: {text}"
        if self.loops:
            yield from self.loops.idle_fields()
        elif all(self.context.possible_values(chance) == {1} for row in spec.performance for chance in row):
            yield f"{spec.place('performance')}: the objective is always met, so nothing can fail. Check the chances."

    def simulated_inputs(self) -> Collection[str]:
        return self._loop_reads if self.loops else ()

    def _performance(self, scope: Scope) -> "tuple[np.ndarray, Sampled | None]":
        if self.loops is None:
            return array_of(self.spec.performance, lambda entry: entry.number(scope)), None
        key = tuple(entry_of(scope, name) for name in self._loop_reads)
        if key not in self._samples:
            self._samples[key] = self.loops.sample(scope)
        return self._samples[key].share, self._samples[key]

    def _modes(self, scope: Scope) -> Modes:
        diagnosis = np.array([_rates(matrix, scope) for matrix in self.spec.diagnosis])
        return Modes(_rates(self.spec.faults, scope), diagnosis, self.spec.deadline.number(scope))

    def _time(self, scope: Scope) -> float | None:
        return self.spec.time.number(scope) if self.spec.time else None

    def evaluate(self, scope: Scope) -> Outcome:
        (met, sampled), modes, time = self._performance(scope), self._modes(scope), self._time(scope)
        found = judging.figures(modes, met, time, self.spec.method)
        outputs = {"mttf": found.mttf}
        if time is not None:
            failed = found.unreliability
            outputs |= {"unreliability": failed, "reliability": 1 - failed, "residual": found.residual}
        if sampled:
            cautious = judging.figures(modes, sampled.low, time, self.spec.method or _kept(found))
            outputs["mttf_lower"] = cautious.mttf
            if time is not None:
                outputs["unreliability_upper"] = cautious.unreliability
            for what, matrix in (("performance", met), ("norm", sampled.norms)):
                outputs |= {f"{what}_{mode}": value for mode, value in enumerate(matrix.diagonal().tolist())}
        usually_met = met[0, 0] if found.method == "joint" else met[0] @ modes.long_run[0]
        is_bare = not (self.spec.deadline.has_unit or self.spec.deadline.names)
        never_late = modes.deadline * modes.diagnosis.max() > _NEVER_LATE and found.mttf > 1e100
        doubts = {
            _STARTS_MET: usually_met < 0.5,
            _FEW_SAMPLES: found.mttf > 2 * outputs.get("mttf_lower", math.inf),
            _LONG_DEADLINE: 0 < (time or 0) <= modes.deadline or (is_bare and never_late),
        }
        return Outcome(outputs, warnings=(*found.warnings, *(text for text, applies in doubts.items() if applies)))

    def explain(self, scope: Scope) -> list[Section]:
        met, sampled = self._performance(scope)
        return explanation(self._modes(scope), met, sampled, self._time(scope), self.spec.method)


def _kept(found: judging.Figures) -> judging.Method | None:
    """A bound on a figure of the joint process must come from that process too."""
    return "joint" if found.method == "joint" else None
