"""Digests of all that a result depends on. A stored result is reused only while its digest is the same."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.models.base import Model
from designer.study.problem import Problem
from designer.version import __version__

_PACKAGE = Path(__file__).parents[2]
_COMPUTING = ("language", "numerics", "models", "study")  # The layers above only choose, store and show designs.
_CALLING = ("python.py", "user_code.py", "arrays.py")  # all that stands between a study and a user's function


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:24]


def content_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def code_signature() -> str:
    """Of the code that works out figures. A list of corrections kept by hand would one day miss one."""
    paths = [path for layer in _COMPUTING for path in (_PACKAGE / layer).rglob("*.py")]
    return digest(__version__, sorted(map(_source_digest, paths)))


def _source_digest(path: Path) -> str:
    return content_digest(path.read_bytes().replace(b"\r\n", b"\n"))


def only_calls_users_code(model: Model) -> bool:
    """A function that is handed plain names gives the same outcome whatever else Designer has corrected."""
    return model.spec.kind == "python" and all(each.tree.op == "name" for each in model.spec.inputs.values())


def without_prose(data: Any, spec: Any) -> Any:
    """The data less its descriptions and the order of its fields.

    The validated `spec` tells fields from entries that a user has named, whose order may matter.
    """
    if not isinstance(data, dict):
        return data
    if isinstance(spec, BaseModel):
        fields = [key for key in data if key != "description" or key not in type(spec).model_fields]
        return {key: without_prose(data[key], getattr(spec, str(key), None)) for key in sorted(fields, key=str)}
    return {key: without_prose(data[key], spec.get(key)) for key in data} if isinstance(spec, dict) else data


def model_signatures(problem: Problem) -> dict[str, str]:
    """For each model, a digest of all that its outcome depends on, apart from the values of `model.reads`."""
    own = {name: _own_signature(problem, model) for name, model in problem.models.items()}

    def definitions(nodes: list[str]) -> dict[str, Any]:
        return {node: own.get(node) or _formula(problem, node) for node in nodes}

    signatures = {}
    for name, model in problem.models.items():
        # A model may be built on another that it names, as a duplex on its detector.
        named = [value for value in problem.data["models"][name].values() if isinstance(value, str) and value in own]
        redone = problem.between(model.changed_values, model.reads)
        around = definitions([*named, *(node for node in redone if node not in model.changed_values)])
        if model.uses_default_design:
            defaults, after_models = _default_design(problem, model)
            around |= {"default design": [defaults, definitions(after_models)]}
        signatures[name] = digest(own[name], around) if around else own[name]
    return signatures


def _own_signature(problem: Problem, model: Model) -> str:
    calling = [_PACKAGE / "models" / name for name in _CALLING]
    code = list(map(_source_digest, calling)) if only_calls_users_code(model) else code_signature()
    files = {key: content_digest(problem.files.contents[key]) for key in problem.files_of[model.name]}
    # Which of its systems the goals read decides which parts a `blocks` model counts as fitted.
    goals = _in_goals(problem, model) if model.spec.kind == "blocks" else None
    return digest(code, without_prose(problem.data["models"][model.name], model.spec), files, model.reads, goals)


def _in_goals(problem: Problem, model: Model) -> list[str]:
    sides = [side for constraint in problem.constraints.values() for side in (constraint.used, constraint.allowed)]
    names = {name for expression in (*problem.targets.values(), *sides) for name in expression.names}
    names.update([name for node in problem.upstream(names) for name in problem.names_read_by(node)])
    return sorted(name for name in names if name.startswith(f"{model.name}."))


def _formula(problem: Problem, node: str) -> Any:
    """What a value, a statistic or an attribute of a catalogue is worked out from."""
    if node in problem.statistics:
        return [node, problem.data.get("uncertain"), problem.draws, problem.data["models"]]
    if isinstance(formula := problem.formulas[node], Expression):
        return repr(formula.tree)
    parameter, _, attribute = node.partition(".")
    entries = problem.parameters[parameter].attributes.get(attribute, {})
    return [(choice, repr(expression.tree)) for choice, expression in entries.items()]


def _default_design(problem: Problem, model: Model) -> tuple[Any, list[str]]:
    """The model's inputs in the default design, as far as no model need run for them; and the nodes beyond that."""
    upstream, after_models = problem.upstream(model.reads), problem.downstream(problem.models)
    beyond = [node for node in problem.order if node in upstream and node in after_models]
    wanted = {*model.reads, *(name for node in beyond for name in problem.names_read_by(node))}
    names = sorted(name for name in wanted if problem.node_of(name) not in after_models)
    try:
        scope = problem.default_scope(names)
    except StudyError:  # Then a model that needs the default design has no outcome to keep.
        return None, beyond
    return {name: scope.get(name) for name in names}, beyond
