"""Paces the garbage collector, in the processes that are Designer's own."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_seldom() -> None:
    """Expression trees and verdicts are many small objects that live long, so frequent passes free next to nothing."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
