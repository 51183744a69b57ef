"""Assembles a generalised plant from linear blocks that are wired by name."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.arrays import number_or_array
from designer.models.linear import LinearSystem, places_by_name
from designer.models.semi_markov.schema import Plant, PlantBlock
from designer.numerics.control.linear_systems import StateSpace, side_by_side, static


class Assembled(NamedTuple):
    """Inputs: disturbances, uncertain blocks' outputs, controls. Outputs: errors, their inputs, measurements.

    `unknown` has the (outputs, inputs) of each uncertain block.
    """

    system: StateSpace
    unknown: list[tuple[int, int]]


def own_names(plant: Plant) -> list[str]:
    return [*plant.disturbances, *plant.controls, *plant.blocks]


def matrices_of(spec: LinearSystem, scope: Scope, inputs: Sequence[str], outputs: Sequence[str] = ()) -> StateSpace:
    """Where the signals' names are among the system's own labels, they are matched by name."""

    def order(names: Sequence[str], labels: Sequence[str], size: int) -> list[int]:
        by_name = len(set(names)) == len(names) == len(labels) == size
        return places_by_name(names, labels) if by_name else list(range(size))

    a, b, c, d = spec.matrices(lambda entry: number_or_array(entry, scope))
    if not (spec.saved.inputs or spec.saved.outputs):
        return StateSpace(a, b, c, d)
    rows, columns = order(outputs, spec.saved.outputs, len(d)), order(inputs, spec.saved.inputs, d.shape[1])
    return StateSpace(a, b[:, columns], c[rows], d[np.ix_(rows, columns)])


def _system(block: PlantBlock, scope: Scope) -> StateSpace:
    width = len(block.input)
    if block.sample_time is not None or block.saved.step or (block.uncertain and block.is_given):
        raise block.error("a block here is either a continuous system or `uncertain`.")
    if not block.is_given:
        return static(np.zeros((len(block.outputs or block.input), width)) if block.uncertain else np.eye(width))
    system = matrices_of(block, scope, [each.text for each in block.input])
    if system.d.shape == (1, 1):
        return side_by_side([system] * width)
    if system.d.shape[1] != width:
        raise block.error(f"size mismatch: the system has {system.d.shape[1]} inputs, but is given {width}.", "input")
    return system


def assemble(plant: Plant, scope: Scope) -> Assembled:
    systems = {name: _system(block, scope) for name, block in plant.blocks.items()}
    outputs: dict[str, list[str]] = {}
    for name, block in plant.blocks.items():
        outputs[name] = [f"{name}.{each}" for each in block.outputs] if block.outputs else [name]
        if len(outputs[name]) != len(systems[name].d):
            raise block.error(f"size mismatch: '{name}' has {len(systems[name].d)} outputs. Name them under `outputs`.")
    unknown = [name for name, block in plant.blocks.items() if block.uncertain]
    known = [name for name in plant.blocks if name not in unknown]
    outer = [*plant.disturbances, *(signal for name in unknown for signal in outputs[name]), *plant.controls]
    signals = [*outer, *(signal for name in known for signal in outputs[name])]
    units, heads = dict(zip(signals, np.eye(len(signals)))), set(own_names(plant))

    def rows(expressions: list[Expression]) -> np.ndarray:
        found = [
            _as_row(_linear(each.tree, each, units, heads, scope), each) * np.ones(len(signals)) for each in expressions
        ]
        return np.array(found).reshape(-1, len(signals))

    feed = rows([each for name in known for each in plant.blocks[name].input])
    taps = rows([*plant.errors, *(each for name in unknown for each in plant.blocks[name].input), *plant.measurements])
    a, b, c, d = side_by_side([static(np.zeros((0, 0))), *(systems[name] for name in known)])
    loop = np.eye(len(d)) - d @ feed[:, len(outer) :]
    if len(loop) and np.linalg.matrix_rank(loop) < len(loop):
        raise plant.error("the blocks form an algebraic loop that has no solution. Add dynamics to it.", "blocks")
    # Every signal as a row over the states and the outer inputs.
    inner = np.linalg.solve(loop, np.hstack([c, d @ feed[:, : len(outer)]]))
    every = np.vstack([np.eye(len(outer), len(a) + len(outer), len(a)), inner])
    moving, seen = b @ feed @ every, taps @ every
    system = StateSpace(a + moving[:, : len(a)], moving[:, len(a) :], seen[:, : len(a)], seen[:, len(a) :])
    return Assembled(system, [systems[name].d.shape for name in unknown])


def _as_row(value: Any, whole: Expression) -> Any:
    if not isinstance(value, np.ndarray) and value != 0:
        raise whole.error("this must be a sum of signals times numbers, with no constant term.")
    return value


def _linear(node: Node, whole: Expression, units: dict[str, np.ndarray], heads: set[str], scope: Scope) -> Any:
    """A number, or a row of coefficients over the signals."""
    if not any(name.partition(".")[0] in heads for name in node.names()):
        return whole.part(node).number(scope)
    if node.op == "name":
        if node.value not in units:
            raise whole.error(f"there is no signal '{node.value}'. {suggest(node.value, units)}")
        return units[node.value]
    terms = [_linear(term, whole, units, heads, scope) for term in node.args]
    signals = [isinstance(term, np.ndarray) for term in terms]
    if node.op in ("+", "neg"):
        return sum(_as_row(term, whole) for term in terms) * (1 if node.op == "+" else -1)
    if node.op == "*" and not all(signals):
        return terms[0] * terms[1]
    if node.op == "/" and not signals[1] and terms[1]:
        return terms[0] / terms[1]
    if node.op == "if" and not signals[0]:
        return terms[1 if terms[0] else 2]
    raise whole.error("this is not linear in its signals. Write a sum of signals times numbers.")
