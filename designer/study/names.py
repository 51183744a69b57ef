"""Checks the names in a study's expressions: that they exist, and that their words and units fit."""

from collections.abc import Iterable, Mapping, Sequence

from designer.language.errors import listing, suggest
from designer.language.expression import WANTED_DIMENSION, Expression
from designer.language.syntax import Node
from designer.models.base import Model
from designer.study.parameters import Parameter


class Names:
    def __init__(
        self, parameters: Mapping[str, Parameter], values: Mapping[str, Expression], models: Mapping[str, Model]
    ) -> None:
        self.parameters, self.values, self.models = parameters, values, models
        self._sources: dict[str, Sequence[Expression]] = {name: [value] for name, value in values.items()}
        for name, parameter in parameters.items():
            self._sources[name] = parameter.quantities
            self._sources |= {f"{name}.{key}": list(each.values()) for key, each in parameter.attributes.items()}

    def check(self, name: str, expression: Expression, local: Iterable[str] = ()) -> None:
        head, _, rest = name.partition(".")
        if name in self._sources:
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

    def idle_comparisons(self, expression: Expression) -> Iterable[str]:
        """A misspelt word is no error by itself: the comparison would just never hold."""
        for node in expression.tree.walk():
            sides = {side.op: side.value for side in node.args} if node.op in ("==", "!=") else {}
            if "word" in sides and sides.get("name") in self.parameters:
                choices = self.parameters[sides["name"]].axis.choices
                if sides["word"] not in choices:
                    hint = suggest(sides["word"], choices)
                    yield f"{expression.place}: '{sides['name']}' is never '{sides['word']}'. {hint}"

    def check_units(self, expression: Expression, simulated: bool) -> None:
        """`simulated` expressions work in seconds, where a value that is held in hours would be silently wrong."""
        unit = expression.rule.unit
        if simulated or unit in ("seconds", "hertz"):
            if carriers := [name for name in expression.names if self._carries_unit(name)]:
                raise expression.error(
                    f"{listing(carriers)} has a unit and so is held in hours, but this field counts in seconds or "
                    "hertz. Give that value as a bare number."
                )
            if expression.has_unit and unit not in ("seconds", "hertz"):
                raise expression.error("this field takes no unit. Write times here as bare numbers of seconds.")
        if unit != "any":
            for found in self._dimensions(expression.tree) - {WANTED_DIMENSION[unit]}:
                wanted = "takes no unit" if unit == "none" else f"is a {WANTED_DIMENSION[unit]}"
                raise expression.error(f"this field {wanted}, but a {found} is given. Correct the unit.")

    def _carries_unit(self, name: str) -> bool:
        seen, pending = {name}, [name]
        while pending:
            for source in self._sources.get(pending.pop(), ()):
                if source.has_unit:
                    return True
                pending += set(source.names) - seen
                seen.update(source.names)
        return False

    def _dimensions(self, tree: Node) -> set[str]:
        """What the tree may plainly be. Products are not followed, since a bare number may be hours."""
        found, seen, pending = set(), set(), [tree]
        while pending:
            node = pending.pop()
            if node.dimension:
                found.add(str(node.dimension))
            elif node.op == "name" and node.value not in seen:
                seen.add(node.value)
                pending += [source.tree for source in self._sources.get(node.value, ())]
            elif node.op in ("if", "+", "neg"):
                pending += node.args[node.op == "if" :]
        return found
