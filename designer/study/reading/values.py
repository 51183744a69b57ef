"""A study's `values`, as the file, the settings and the recheck leave them."""

from collections.abc import Collection, Mapping
from typing import Any

from designer.language.arithmetic import CONSTANTS
from designer.language.errors import Place, StudyError
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.document import scalar
from designer.language.syntax import Node, is_name
from designer.study.reading.statistics import with_statistics

SETTING = Place(field="--set")


def from_setting(name: str, given: Any, stated: Expression | None, known: Collection[str]) -> Expression:
    """What `--set name=given` puts in place of the `stated` value. Where that is a word, a word needs no quotes."""
    given, place = scalar(given) if isinstance(given, str) else given, Place(field=f"--set {name}")
    was_word = stated and any(node.op == "word" for node in (stated.tree, *stated.tree.args))
    if was_word and is_name(given) and given not in known:
        given = Node("word", value=given)
    try:
        return with_statistics(given, known, place=place)
    except ValueError as error:
        raise StudyError(str(error), place) from None


def constants_among(values: Mapping[str, Expression], known: Collection[str]) -> dict[str, Any]:
    constants: dict[str, Any] = {name: value for name, value in CONSTANTS.items() if name not in known}
    for name in in_order({name: value.names for name, value in values.items()}, lambda name: values[name].place):
        if all(other in constants for other in values[name].names):
            constants[name] = values[name](constants)
    return constants


def behind(node: Node, values: Mapping[str, Expression]) -> Node:
    """What the node stands for, through any values that only rename it."""
    while node.op == "name" and node.value in values:
        node = values[node.value].tree
    return node
