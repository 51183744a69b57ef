"""A digest of all that decides how a diagram simulates."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.instances import Instance


def fingerprint(parts: Sequence[Instance], others: Any) -> bytes:
    """A host without failures changes nothing, so it does not matter which one a block has."""
    words: list[Any] = []
    _spell(others, words)
    for part in parts:
        if part.numbers or part.states:
            options = [vars(part.spec).get(key) for key in ("latch", "rounding")]
            host = part.host.index if part.host and part.host.states else None
            words += [part.index, part.path, type(part.spec).__name__, options, part.channels, host, part.spells]
            words.append([state.handled for state in part.states])
            _spell([part.inputs, part.shutdown, part.numbers, part.effects], words)
    return hashlib.blake2b(repr(words).encode(), digest_size=20).digest()


def _spell(item: Any, words: list[Any]) -> None:
    """Each container is preceded by its length, so that no two items spell alike. A plant's repr is its digest."""
    kind = type(item)
    if kind is Node:
        words += (item.op, item.value, len(item.args))
        for each in item.args:
            _spell(each, words)
    elif kind is list or kind is tuple or kind is dict:
        words.append(tuple(item) if kind is dict else len(item))
        for each in item.values() if kind is dict else item:
            _spell(each, words)
    else:
        words.append((item.shape, item.tobytes().hex()) if kind is np.ndarray else item)
