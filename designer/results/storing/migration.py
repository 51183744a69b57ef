"""Format 1 kept no outcomes. Those of users' own functions can be recovered from its ledger."""

from collections.abc import Iterator
from typing import Any

from designer.models.base import Model, Outcome
from designer.results.ledger import Ledger
from designer.results.storing.outcomes import outcome_line
from designer.results.storing.signatures import content_digest, model_signatures, only_calls_users_code, without_prose
from designer.study.axes import decode, in_scope
from designer.study.problem import Problem


def recovered_outcomes(problem: Problem, manifest: dict[str, Any], ledger: Ledger) -> Iterator[bytes]:
    """Lines for the outcome file. Every other kind of model has been corrected since, so its figures are not kept."""
    signatures = model_signatures(problem)
    for model in problem.models.values():
        if only_calls_users_code(model) and _unchanged(model, problem, manifest):
            for inputs, outcome in dict(_calls(model, ledger)).items():
                yield outcome_line(signatures[model.name], inputs, outcome)


def _unchanged(model: Model, problem: Problem, manifest: dict[str, Any]) -> bool:
    stored, now = manifest["identity"].get("models", {}).get(model.name), problem.data["models"][model.name]
    return without_prose(stored, model.spec) == without_prose(now, model.spec) and all(
        manifest["files"].get(key, {}).get("sha256") == content_digest(problem.files.contents[key])
        for key in problem.files_of[model.name]
    )


def _calls(model: Model, ledger: Ledger) -> Iterator[tuple[tuple[Any, ...], Outcome]]:
    """What the function was handed and what it gave, wherever the ledger holds both."""
    prefix = f"{model.name}."
    for at, entry in enumerate(ledger.entries):
        columns = {name: column.tolist() for name, column in entry.batch.outputs.items()}
        for row, design in enumerate(ledger.designs_of(at)):
            outputs = {name: column[row] for name, column in columns.items() if column[row] == column[row]}
            scope = outputs | {name: in_scope(value) for name, value in decode(ledger.axes, design).items()}
            own = {name.removeprefix(prefix): value for name, value in outputs.items() if name.startswith(prefix)}
            if own and all(name in scope for name in model.reads):
                yield tuple(scope[name] for name in model.reads), Outcome(own)
