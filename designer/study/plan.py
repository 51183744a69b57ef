"""A search's budget, sampler and seed: the study's, unless the caller gives others."""

import math
import numbers
from dataclasses import dataclass

from designer.language.errors import StudyError
from designer.study import budget
from designer.study.problem import Problem
from designer.study.space.designs import Space

MOST_TRIALS_FOR_TPE = 300
USER_CODE_TIME_LIMIT = 600.0
COSTLY_RECHECKS = 200
RECHECKS_BEHIND = 12


@dataclass
class Plan:
    trials: int
    refine: int
    seed: int
    named_sampler: str
    sampler: str
    time_limit: float | None
    chosen: bool = False  # Nobody set a budget, so it was chosen for the study.
    rechecks: float = math.inf
    rechecks_behind: float = math.inf  # how many of them may go to designs behind a front that was searched for
    batch: int = 1  # the fewest designs to propose at once, where that many are to be had
    dear: bool = True  # Evaluations are worth a surrogate's time.

    def keep_stored(self, trials: int, refine: int) -> None:
        """A folder keeps its own budget, unless the study or the caller sets one."""
        if self.chosen:
            self.trials, self.refine = trials, refine

    @staticmethod
    def of(
        problem: Problem,
        trials: int | None = None,
        refine: int | None = None,
        seed: int | None = None,
        rechecks: int | None = None,
    ) -> "Plan":
        if not problem.objectives:
            raise problem.spec.error("a search needs `objectives`. Add one, such as cost: {minimize: MODEL.cost}.")

        def setting(key: str, given: int | None, lowest: int) -> int | None:
            if given is not None and (not isinstance(given, numbers.Real) or given < lowest or given % 1):
                raise StudyError(f"{key} must be a whole number of at least {lowest}, not {given!r}.")
            if given is None and key not in problem.spec.search.model_fields_set:
                return None
            value = problem.search_setting(key) if given is None else given
            return None if value is None else round(value)

        trials, refine = setting("trials", trials, 1), setting("refine", refine, 0)
        chosen, dear = trials is None and refine is None, True
        if chosen:
            space = Space(problem)
            (trials, refine), dear = budget.chosen_budget(space), budget.effort(space) == math.inf
        trials, named = trials or budget.TRIALS, problem.spec.search.sampler
        # TPE learns more from each design, but slows as they accumulate.
        sampler = named if named != "auto" else "tpe" if trials <= MOST_TRIALS_FOR_TPE and not chosen else "nsga2"
        runs_code = any(model.runs_code or model.spec.kind == "python" for model in problem.models.values())
        time_limit = problem.search_setting("time_limit") or (USER_CODE_TIME_LIMIT if runs_code else None)
        costly = any(model.costly for model in problem.models.values())
        rechecks = setting("rechecks", rechecks, 1)
        return Plan(
            trials,
            trials if refine is None else refine,
            setting("seed", seed, 0) or 0,
            named,
            sampler,
            time_limit,
            chosen,
            rechecks=rechecks or (max(COSTLY_RECHECKS, trials) if costly else math.inf),
            rechecks_behind=rechecks or RECHECKS_BEHIND,
            batch=setting("batch", None, 1) or 1,
            dear=dear,
        )
