"""Warnings for what a study says validly, but can hardly mean."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.base import Model
from designer.study.reading.names import Names, idle_comparisons, results_of
from designer.study.reading.values import behind


def doubts_about(
    names: Names,
    expressions: Iterable[Expression],
    objectives: Sequence[tuple[Expression, bool]],
    constraints: Iterable[Expression],
    settings: Collection[str],
) -> Iterator[str]:
    """`expressions` are all those outside the models. Each objective comes with whether it is maximized."""
    outside, models = list(expressions), names.models.values()
    read = {name for each in outside for name in each.names} | {name for each in models for name in each.reads}
    heads = {name.partition(".")[0] for name in read}
    for name, parameter in names.parameters.items():
        if name not in heads and models:
            yield f"{parameter.spec.place()}: nothing reads '{name}', so it changes no result. Use it in a field."
    declared = " ".join(f"{each.spec.default} {each.quantities}" for each in names.parameters.values())
    for name in settings:
        if name in names.values and name not in read and name not in declared and models:
            yield f"--set {name}: nothing reads '{name}', so the setting changes no result."
    words, choices = _words_of(names), {name: each.words for name, each in names.parameters.items()}
    for expression in dict.fromkeys([*outside, *(each for model in models for each in model.expressions())]):
        idle = dict.fromkeys([*idle_comparisons(expression, choices), *_unlike_words(expression, words)])
        yield from (f"{expression.place}: {text}" for text in idle)
        yield from (f"{expression.place}: {text}" for text in _lost_digits(expression, names))
        if expression.rule.unit == "per hour":
            yield from (f"{expression.place}: {text}" for text in _chances_for_rates(expression.tree, names))
    for model in models:
        yield from _period_for_a_rate(model)
    for target, is_maximized in objectives:
        if _sense(target.tree, names) == (-1 if is_maximized else 1):
            wrong, right = ("maximize", "minimize") if is_maximized else ("minimize", "maximize")
            yield f"{target.place}: to {wrong} this seeks the design that fails most. Is `{right}` meant?"
    for constraint in constraints:
        yield from (f"{constraint.place}: {text}" for text in _odd_bounds(constraint.tree, names))


def _words_of(names: Names) -> dict[str, list[str]]:
    """For each name that is never a number, the words that it may be."""
    found = {name: each.words for name, each in names.parameters.items() if each.words == each.axis.choices != []}
    for name, sources in names.sources.items():
        results = [leaf for source in sources for leaf in results_of(source.tree)]
        if results and all(leaf.op == "word" for leaf in results) and name not in names.parameters:
            found[name] = [leaf.value for leaf in results]
    return found


def _unlike_words(expression: Expression, words: Mapping[str, list[str]]) -> Iterator[str]:
    for node in expression.tree.walk():
        sides = {side.op: side.value for side in node.args} if node.op in ("==", "!=") else {}
        if (name := sides.get("name", "")) not in words:
            continue
        if "number" in sides:
            yield f"'{name}' is a word, and never equals a number. Compare it with one in quotes: '{words[name][0]}'."
        elif (word := sides.get("word")) is not None and word not in words[name]:
            # A value may be set to another word, so only a near miss is a slip.
            is_slip = "." in name or word.casefold() in map(str.casefold, words[name])
            yield from [f"'{name}' is never '{word}'. {suggest(word, dict.fromkeys(words[name]))}"] * is_slip


def _sense(node: Node, names: Names) -> int:
    """1 for a reliability, -1 for a measure of failure, and 0 for anything else."""
    model, output = names.output(node)
    if not model or names.models[model].outputs is None:
        return 0
    return 1 if output == "reliability" else -(output in names.models[model].failure_probabilities)


def _lost_digits(expression: Expression, names: Names) -> Iterator[str]:
    for node in expression.tree.walk():
        if node.op == "+" and len(node.args) == 2 and node.args[0].value == 1 and node.args[1].op == "neg":
            model, output = names.output(node.args[1].args[0])
            if output == "reliability" and "unreliability" in (names.models[model].outputs or ()):
                yield f"1 - {model}.reliability loses its digits where it is small. Write {model}.unreliability."


def _chances_for_rates(rate: Node, names: Names) -> Iterator[str]:
    """Over one hour a small chance is the rate, and studies use it so."""
    rate = behind(rate, names.values)
    for branch in rate.args[1:] if rate.op == "if" else ():
        yield from _chances_for_rates(branch, names)
    name, output = names.output(rate)
    if (model := names.models.get(name)) and output in model.failure_probabilities and output not in model.dimensions:
        time = getattr(model.spec, "time", None)
        if time is not None and model.context.possible_values(time) != {1}:
            has_rate = f"{output}_rate" in model.dimensions
            remedy = f"Write {name}.{output}_rate." if has_rate else "Divide it by the time that it covers."
            yield f"{name}.{output} is a probability, but this field is a rate per hour. {remedy}"


def _period_for_a_rate(model: Model) -> Iterator[str]:
    for field in (each for each in model.expressions() if each.rule.unit == "hertz" and each.is_bare):
        values = [each for each in model.context.possible_values(field) or () if isinstance(each, float)]
        if 0 < (most := max(values, default=0)) < 1:
            yield (
                f"{field.place}: {most:g} is one sample in {1 / most:g} s. For one every {most:g} s, write "
                f"{1 / most:g}. If it is meant, write {most:g} Hz."
            )


def _odd_bounds(comparison: Node, names: Names) -> Iterator[str]:
    if comparison.op not in ("<=", ">="):
        return
    low, high = comparison.args if comparison.op == "<=" else comparison.args[::-1]
    for figure, bound, is_capped in ((low, high, True), (high, low, False)):
        sense, (model, output) = _sense(figure, names), names.output(figure)
        bound = behind(bound, names.values)
        if not sense or bound.op != "number":
            continue
        is_rate = output in names.models[model].dimensions
        if is_capped == (sense > 0):
            yield "this asks for at least so much failure. Is the comparison the other way round?"
        elif bound.quantity and not is_rate:
            yield (
                f"{model}.{output} is a probability over the whole of `time`, but its bound has a unit. "
                "For a figure per hour, divide the probability by the time."
            )
        elif is_capped and bound.value > 1 and not is_rate:
            yield f"a probability is always under {bound.value:g}, so this holds for every design."
