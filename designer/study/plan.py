"""A search's budget, sampler and seed: the study's, unless the caller gives others."""

import numbers
from dataclasses import dataclass

from designer.language.errors import StudyError
from designer.study.problem import Problem

MOST_TRIALS_FOR_TPE = 300
USER_CODE_TIME_LIMIT = 600.0


@dataclass
class Plan:
    trials: int
    refine: int
    seed: int
    named_sampler: str
    sampler: str
    time_limit: float | None
    chosen: bool = False  # Nobody set a budget, so it was chosen for the study.

    def keep_stored(self, trials: int, refine: int) -> None:
        """A folder keeps its own budget, unless the study or the caller sets one."""
        if self.chosen:
            self.trials, self.refine = trials, refine

    @staticmethod
    def of(problem: Problem, trials: int | None = None, refine: int | None = None, seed: int | None = None) -> "Plan":
        if not problem.objectives:
            raise problem.spec.error("a search needs `objectives`. Add one, such as cost: {minimize: MODEL.cost}.")

        def setting(key: str, given: int | None, lowest: int, fallback: int = 0) -> int:
            if given is not None and (not isinstance(given, numbers.Real) or given < lowest or given % 1):
                raise StudyError(f"{key} must be a whole number of at least {lowest}, not {given!r}.")
            value = problem.search_setting(key) if given is None else given
            return fallback if value is None else round(value)

        trials, named = setting("trials", trials, 1), problem.spec.search.sampler
        # TPE learns more from each design, but slows as they accumulate.
        sampler = named if named != "auto" else "tpe" if trials <= MOST_TRIALS_FOR_TPE else "nsga2"
        runs_code = any(getattr(each, "runs_code", each.spec.kind == "python") for each in problem.models.values())
        time_limit = problem.search_setting("time_limit") or (USER_CODE_TIME_LIMIT if runs_code else None)
        return Plan(trials, setting("refine", refine, 0, trials), setting("seed", seed, 0), named, sampler, time_limit)
