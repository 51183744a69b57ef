"""The fixed reference: signals of the default design's fault-free run."""

import math

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.syntax import number
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.numerics.simulation.machine import DIVERGED


class Reference:
    """It is simulated as far as it is asked for, once for all designs."""

    def __init__(self, blueprint: Blueprint, scope: Scope) -> None:
        self.spec, diagram = blueprint.spec, Diagram(blueprint, scope)
        probes = [
            number(0)
            if each.metric in ("maximum", "minimum")
            else diagram.signal(each.reference or each.signal, diagram.root)
            for each in self.spec.requirements.values()
        ]
        diagram.resolver.check_channels()
        self.rate, self.runner = diagram.rate, Runner(Lowering(diagram, True), probes)
        self.state, self.trace = self.runner.initial.copy(), np.zeros((0, len(probes)))

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """Interpolated, where a design has another sample rate than the default one."""
        steps = np.round(seconds * self.rate, 6)
        if (needed := math.ceil(steps[-1]) + 1) > len(self.trace):
            more = self.runner.advance(self.state, len(self.trace), needed, traced=True)
            self.trace = np.vstack([self.trace, more])  # type: ignore[list-item]
        if not (np.abs(self.trace[:needed]) <= DIVERGED).all():
            raise self.spec.error(
                "the default design diverges without any failure, so it is no reference. Give the parameters stable "
                "defaults, or each requirement a `reference`.",
                "requirements",
            )
        return np.column_stack([np.interp(steps, np.arange(needed), column[:needed]) for column in self.trace.T])
