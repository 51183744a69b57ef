"""A row of a table of results, read back as a design."""

import difflib
from collections.abc import Mapping
from typing import Any

from designer.language.errors import StudyError
from designer.study.problem import Problem

_OF_THE_RUN = ("id", "rechecked", "phase", "feasible", "error")
_SECTIONS = ("objectives.", "parameters.", "outputs.", "run.")  # the prefixes of a column whose name was taken
_LIKENESS = 0.7


def parameters_in_row(problem: Problem, row: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The row's parameters, and warnings of what else it says that is not read. A likely slip is refused."""
    columns = {name: f"parameters.{name}" if f"parameters.{name}" in row else name for name in problem.parameters}
    parameters = {name: row[column] for name, column in columns.items() if column in row}
    lacking = [name for name in problem.parameters if name not in parameters and name not in problem.fixed]
    settable = {name.casefold(): name for name in (*problem.parameters, *problem.values)}
    doubts = []
    for key in (str(key) for key in row if not _is_column(problem, str(key))):
        alike = difflib.get_close_matches(key.casefold(), settable, 1, _LIKENESS)
        if alike or lacking:
            hint = f"Did you mean '{settable[alike[0]]}'?" if alike else f"The row lacks '{lacking[0]}'."
            raise StudyError(f"'{key}' is no parameter, nor a column of this study's results. {hint}")
        doubts.append(f"'{key}' is no parameter, nor a column of this study's results, so it is not read.")
    rechecked = problem.downstream(name for name in problem.spec.recheck if name in problem.values)
    for name in problem.values.keys() & problem.constants.keys() & row.keys() - rechecked - problem.targets.keys():
        if row[name] != problem.constants[name] and row[name] == row[name]:  # A failed design has NaN.
            doubts.append(
                f"the row has {name} = {row[name]}, but only its parameters are read, and {problem.constants[name]} "
                "is used. To replace a value, leave out `id` and the outputs."
            )
    return parameters, doubts


def _is_column(problem: Problem, key: str) -> bool:
    figures = {statistic.label for statistic in problem.statistics.values()}
    names = {*_OF_THE_RUN, *problem.parameters, *problem.values, *problem.targets, *figures}
    names |= {f"violations.{label}" for label in problem.limits} | {f"{label}.sampling_error" for label in figures}
    plain = {key, *(key.removeprefix(section) for section in _SECTIONS)}
    return any(name in names or ("." in name and name.partition(".")[0] in problem.models) for name in plain)
