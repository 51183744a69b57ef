"""The designs that a search starts from: baselines, the default, and the extremes of the space."""

import contextlib

import numpy as np

from designer.language.errors import StudyError
from designer.study.space.designs import Space


def anchors(space: Space, trials: int) -> np.ndarray:
    problem = space.problem
    named = list(space.baselines().values())
    if any(parameter.default is not None for parameter in problem.parameters.values()):
        named.append(space.encode({}))
    extremes = np.array(
        [np.where(_is_choice(space), choice, ends) for choice in _choices(space) for ends in _ends(space)]
    )
    extremes = space.canonical(extremes)[: trials // 4]
    return np.vstack([*named, extremes])[: max(trials, len(problem.baselines))]


def _is_choice(space: Space) -> list[bool]:
    return [axis.kind == "choice" for axis in space.axes]


def _ends(space: Space) -> list[np.ndarray]:
    """All numbers low or high; then only the counts, since a gain or threshold at its end is seldom sensible."""
    low, high = np.array([axis.ends for axis in space.axes], float).reshape(-1, 2).T
    counts, default = [axis.kind == "integer" for axis in space.axes], space.encode({})
    return [np.where(counts, low, default), np.where(counts, high, default), low, high]


def _choices(space: Space) -> list[np.ndarray]:
    """Every catalogue at its lowest and its highest in each attribute; then the first and the last choices."""
    problem, found = space.problem, []
    for attribute in dict.fromkeys(name.partition(".")[2] for name in problem.formulas if "." in name):
        for pick in (min, max):
            codes = space.encode({})
            for column in space.varied:
                entries = problem.parameters[space.axes[column].name].attributes.get(attribute, {})
                with contextlib.suppress(StudyError, ValueError):  # not constant, or no such attribute
                    chosen = pick(entries, key=lambda choice: entries[choice].number(problem.constants))  # noqa: B023
                    codes[column] = space.axes[column].code(chosen)
            found.append(codes)
    return [*found, *np.array([axis.ends for axis in space.axes], float).reshape(-1, 2).T]
