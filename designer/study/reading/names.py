"""Checks the names in a study's expressions: that they exist, and that their words fit."""

from collections.abc import Iterable, Mapping, Sequence

from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.models.base import Model
from designer.study.reading.parameters import Parameter


class Names:
    def __init__(
        self, parameters: Mapping[str, Parameter], values: Mapping[str, Expression], models: Mapping[str, Model]
    ) -> None:
        self.parameters, self.values, self.models = parameters, values, models
        self.sources: dict[str, Sequence[Expression]] = {name: [value] for name, value in values.items()}
        for name, parameter in parameters.items():
            self.sources[name] = parameter.quantities
            self.sources |= {f"{name}.{key}": list(each.values()) for key, each in parameter.attributes.items()}

    def check(self, name: str, expression: Expression, local: Iterable[str] = ()) -> None:
        head, _, rest = name.partition(".")
        if name in self.sources:
            return
        if head in self.models:
            outputs = self.models[head].outputs
            if rest and (outputs is None or rest in outputs):
                return
            problem = f"the model '{head}' has no output '{rest}'" if rest else f"'{head}' is a model: add an output"
            raise expression.error(f"{problem}. {suggest(rest, outputs) if outputs else ''}")
        if head in self.parameters and rest:
            raise expression.error(
                f"'{head}' has no attribute '{rest}'. {suggest(rest, self.parameters[head].attributes)}"
            )
        allowed = getattr(expression, "allowed", ())
        hint = suggest(head, [*allowed, *self.parameters, *self.values, *self.models, *local])
        if "?" not in hint and not allowed and expression.tree.op == "name" and expression.rule.unit == "any":
            hint += f" If it is meant as a word, quote it twice: \"'{name}'\"."
        raise expression.error(f"unknown name '{name}'. {hint}")


def idle_comparisons(expression: Expression, choices: Mapping[str, Sequence[object]]) -> Iterable[str]:
    """Comparisons of a parameter with a word that is none of its choices."""
    for node in expression.tree.walk():
        sides = {side.op: side.value for side in node.args} if node.op in ("==", "!=") else {}
        if "word" in sides and sides.get("name") in choices and sides["word"] not in choices[sides["name"]]:
            yield f"'{sides['name']}' is never '{sides['word']}'. {suggest(sides['word'], choices[sides['name']])}"
