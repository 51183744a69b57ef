"""The `semi_markov` model: the kernel of Li, Zhao and Yang's Theorem 1, solved for MTTF and reliability."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.schema import expressions_in
from designer.models.base import Context, Model, Outcome, Recent, uses
from designer.models.linear import array_of
from designer.models.sections import Curve, Plot, Section, Table, times_up_to
from designer.models.semi_markov.schema import Loops, SemiMarkovSpec
from designer.numerics.markov.chain import Chain
from designer.numerics.markov.long_run import long_run
from designer.numerics.markov.renewal import Process

if TYPE_CHECKING:
    from designer.models.semi_markov.performance import Sampled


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
    """State 2i is true mode i with the objective met, and state 2i + 1 is that mode with the objective missed."""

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

            self.loops = Performance(spec.performance)
            self.own_names = self.loops.own_names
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
        self._samples: Recent[Sampled] = Recent(64)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        spec = self.spec
        yield from uses([spec.time, spec.deadline, spec.faults, spec.diagnosis])
        yield from self.loops.study_names() if self.loops else uses(spec.performance)

    def in_seconds(self) -> Iterator[Expression]:
        return expressions_in(self.spec.performance if self.loops else None)

    def _performance(self, scope: Scope) -> "tuple[np.ndarray, Sampled | None]":
        if (loops := self.loops) is None:
            return array_of(self.spec.performance, lambda entry: entry.number(scope)), None
        sampled = self._samples.get(tuple(scope[name] for name in self._loop_reads), lambda: loops.sample(scope))
        return sampled.share, sampled

    def _process(self, scope: Scope, met: np.ndarray) -> tuple[Process, np.ndarray]:
        """The process, and the paper's pi: the long-run distribution of the diagnosis in each true mode."""
        faults, diagnosis = _rates(self.spec.faults, scope), np.array([_rates(m, scope) for m in self.spec.diagnosis])
        modes, diagnosed = met.shape
        pi = np.array([long_run(Chain.from_matrix(rates), np.eye(diagnosed)[0])[0] for rates in diagnosis])
        verdict = np.stack([met, 1 - met], axis=1)  # true mode, met or missed, diagnosed mode
        mix = verdict * pi[:, None]
        mix = np.where(mix.any(axis=2, keepdims=True), mix, pi[:, None])
        rates = np.einsum("ij,jvk->ikjv", faults, verdict) + np.einsum(
            "ij,ikl,ivl->ikjv", np.eye(modes), diagnosis, verdict
        )
        process = Process(
            (mix / mix.sum(axis=2, keepdims=True)).reshape(2 * modes, diagnosed),
            np.repeat(rates.reshape(modes, diagnosed, 2 * modes), 2, axis=0),
            np.tile([False, True], modes),
            self.spec.deadline.number(scope),
        )
        return process, pi

    def evaluate(self, scope: Scope) -> Outcome:
        met, sampled = self._performance(scope)
        process, pi = self._process(scope, met)
        outputs = {"mttf": process.mean_time_to_failure()}
        if self.spec.time:
            failed, error = process.failed_by(self.spec.time.number(scope))
            outputs |= {"unreliability": failed, "reliability": 1 - failed, "residual": error}
        if sampled:
            cautious = self._process(scope, sampled.low)[0]
            outputs["mttf_lower"] = cautious.mean_time_to_failure()
            if self.spec.time:
                outputs["unreliability_upper"] = cautious.failed_by(self.spec.time.number(scope))[0]
            for what, matrix in (("performance", met), ("norm", sampled.norms)):
                outputs |= {f"{what}_{mode}": value for mode, value in enumerate(matrix.diagonal().tolist())}
        flattered = "the objective is mostly missed in mode 0, yet the method starts with it met: the result flatters."
        unsure = "mttf rests on sampled shares near 1, and is over twice mttf_lower. Use that, or draw more samples."
        doubts = {flattered: met[0] @ pi[0] < 0.5, unsure: outputs["mttf"] > 2 * outputs.get("mttf_lower", math.inf)}
        return Outcome(outputs, warnings=tuple(text for text, applies in doubts.items() if applies))

    def explain(self, scope: Scope) -> list[Section]:
        met, sampled = self._performance(scope)
        process, pi = self._process(scope, met)
        columns = {"performance": met, "pi": pi, "w": process.mix[::2], "v": process.mix[1::2]}
        note = (
            "pi is the chance of this diagnosis in this mode; w is that while the objective is met, v while it is not."
        )
        if sampled:
            columns = {
                "performance": met,
                "95% from": sampled.low,
                "to": sampled.high,
                "nominal norm": sampled.norms,
            } | columns
        rows = [[i, j, *(float(matrix[i, j]) for matrix in columns.values())] for i, j in np.ndindex(met.shape)]
        sections: list[Section] = [Table("Modes and diagnoses", ["true mode", "diagnosed", *columns], rows, note)]
        end = self.spec.time.number(scope) if self.spec.time else 3 * process.mean_time_to_failure()
        if 0 < end < math.inf:
            times = times_up_to(end)
            failed = [process.failed_by(time)[0] for time in times]
            curves = [Curve("reliability", times, [1 - each for each in failed]), Curve("unreliability", times, failed)]
            chances = np.array([process.state_probabilities(time) for time in times]).T.tolist()
            states = [
                Curve(f"mode {at // 2}, {('met', 'missed')[at % 2]}", times, each) for at, each in enumerate(chances)
            ]
            sections.append(Plot("Reliability over time", "hours", "probability", curves, log_y=0 < failed[-1] < 0.01))
            sections.append(Plot("State probabilities", "hours", "probability", states, log_y=True))
        return sections
