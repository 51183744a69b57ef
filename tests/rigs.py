"""Simulates a diagram by itself, with no requirements and no search for failure sequences."""

import numpy as np

from designer.language.errors import Place
from designer.language.expression import Expression, Rule
from designer.language.readers.document import read_yaml
from designer.language.readers.files import Files
from designer.language.schema import validate
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.fields import SIGNAL_FUNCTIONS
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.models.dynamic.diagram.schema import DiagramSpec
from designer.study.reading.source import Source

RAMP = {"kind": "ramp", "slope": 1}
STEP = {"kind": "step", "amplitude": 1}


def blueprint_of(blocks, rate=10, folder="", **fields):
    text = Source.of({"kind": "dynamic", "sample_rate": rate, "blocks": blocks, **fields}, {}).text
    return Blueprint(validate(DiagramSpec, read_yaml(text, "rig"), Place("rig", 1)), Files(str(folder)))


class Rig:
    def __init__(self, blocks, *probes, scope=None, share=True, **fields):
        judged = [Expression(probe, Rule(functions=SIGNAL_FUNCTIONS)) for probe in probes]
        self.diagram = Diagram(blueprint_of(blocks, **fields), scope or {}, judged)
        self.lowering = Lowering(self.diagram, share)
        self.runner = Runner(self.lowering, self.diagram.judged)

    def start(self, rows=1):
        return np.repeat(self.runner.initial, rows, axis=0)

    def strike(self, states, failure, rows=slice(None), position=1):
        path, mode = failure.split(":")
        part = next(part for part in self.lowering.settings if part.path == path)
        registers = [slot.number for slot in self.lowering.settings[part]]
        states[rows, registers[0]] = [state.name for state in part.states].index(mode) + 1
        states[rows, registers[1]] = position

    def run(self, steps, **failures):
        """Each probe's values, as (probes, steps). `at5="a:stuck"` strikes before step 5."""
        states, first, traces = self.start(), 0, []
        for position, (key, failure) in enumerate([*failures.items(), (f"at{steps}", None)], 1):
            traces.append(self.runner.advance(states, first, first := int(key[2:]), traced=True))
            if failure:
                self.strike(states, failure, position=position)
        return np.vstack(traces).T

    def fault(self, steps, failure=None):
        states = self.start()
        if failure:
            self.strike(states, failure)
        return self.runner.first_fault(states, 0, steps)
