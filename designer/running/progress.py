"""How far a run is, how long its stage may still take, and the best design so far."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from designer.report.formats import for_reading
from designer.results import pareto
from designer.results.ledger import Ledger

_SECONDS_BETWEEN_LOOKS = 0.5  # at the front, which may be large


@dataclass(frozen=True)
class Standing:
    """`seconds_left` is for the stage at its pace so far, and None until that is known."""

    stage: str
    done: int
    total: int
    seconds_left: float | None
    best: str


Watcher = Callable[[Standing], None]


class Tracker:
    """A search's `Progress`, which passes what it hears on to a watcher."""

    def __init__(self, watcher: Watcher | None, deadline: float = math.inf) -> None:
        self.watcher, self.deadline = watcher, deadline
        self.ledger: Callable[[], Ledger | None] = lambda: None
        self.stage, self.done, self.total = "", 0, 0
        self.began = (0.0, 0)  # when the stage did, and how much of it was done then
        self.best, self.looked = "", -math.inf

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage:
            self.began, self.looked = (time.monotonic(), done), -math.inf
        self.stage, self.done, self.total = stage, done, total
        self.within_batch(0)

    def within_batch(self, finished: int) -> None:
        if self.watcher is None or not self.stage:
            return
        now, done = time.monotonic(), min(self.total, self.done + finished)
        if now > self.looked + _SECONDS_BETWEEN_LOOKS and (ledger := self.ledger()):
            self.best, self.looked = best_so_far(ledger), now
        since, done_then = self.began
        left = (now - since) / (done - done_then) * (self.total - done) if done > done_then else math.inf
        left = max(0.0, min(left, self.deadline - now))
        self.watcher(Standing(self.stage, done, self.total, None if left == math.inf else left, self.best))


def best_so_far(ledger: Ledger) -> str:
    """With several objectives: the knee, or where there is none the best in the first."""
    front = ledger.front()
    if not len(front):
        return "nothing feasible yet" if ledger.size else ""
    design = int(front[pareto.knee(ledger.scaled(front)) or 0])
    figures = zip(ledger.objectives, ledger.values[design].tolist())
    among = f" of {len(front):,} on the front" * (len(front) > 1)
    return f"best{among}: design {design}, " + ", ".join(f"{each.label} {for_reading(x, 3)}" for each, x in figures)
