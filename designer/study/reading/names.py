"""Checks the names in a study's expressions: that they exist, and that their words fit."""

from collections.abc import Iterable, Mapping, Sequence

from designer.language.arithmetic import CONSTANTS
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.schema import expressions_in
from designer.language.syntax import Node
from designer.models.base import Model
from designer.study.reading.parameters import Parameter
from designer.study.reading.values import behind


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
        if name in CONSTANTS and name not in self.models:
            self._check_is_no_word(name, expression)
            return
        if head in self.models:
            outputs = self.models[head].outputs
            is_entry = self.models[head].spec.kind == "python" and rest.partition("[")[0] in (outputs or ())
            if rest and (outputs is None or rest in outputs or is_entry):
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

    def output(self, node: Node) -> tuple[str, str]:
        """The model and the output that the node stands for. Both are empty where it is anything else."""
        node = behind(node, self.values)
        model, _, output = node.value.partition(".") if node.op == "name" else ("", "", "")
        return (model, output) if model in self.models else ("", "")

    def _check_is_no_word(self, name: str, expression: Expression) -> None:
        """Where a study has the word 'pi', `law == pi` has lost its quotes, and would never hold."""
        compared = [side for node in expression.tree.walk() if node.op in ("==", "!=") for side in node.args]
        results = results_of(expression.tree) if expression.rule.unit == "any" else []
        if Node("name", value=name) not in (*compared, *results):
            return
        written = [*expressions_in(self.sources), *(e for each in self.models.values() for e in each.expressions())]
        words = [node.value for each in written for node in each.tree.walk() if node.op == "word"]
        words += [word for each in self.parameters.values() for word in each.words]
        if name in (*words, *getattr(expression, "allowed", ())):
            raise expression.error(
                f"'{name}' is a word in this study, and also a number. Quote the word, as in \"'{name}'\", "
                f"or write 1 * {name} for the number."
            )


def results_of(node: Node) -> list[Node]:
    """What the expression gives, in each branch of its conditions."""
    return [leaf for branch in node.args[1:] for leaf in results_of(branch)] if node.op == "if" else [node]


def idle_comparisons(expression: Expression, choices: Mapping[str, Sequence[object]]) -> Iterable[str]:
    """Comparisons of a parameter with a word that is none of its choices."""
    for node in expression.tree.walk():
        sides = {side.op: side.value for side in node.args} if node.op in ("==", "!=") else {}
        if "word" in sides and sides.get("name") in choices and sides["word"] not in choices[sides["name"]]:
            yield f"'{sides['name']}' is never '{sides['word']}'. {suggest(sides['word'], choices[sides['name']])}"
