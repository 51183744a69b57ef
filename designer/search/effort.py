"""How much work an evaluation was, in a measure that unlike time is the same on every run."""

from designer.results.ledger import Ledger


def simulated(ledger: Ledger, design: int) -> float:
    """The sequences of its first evaluation; 0 in a study that simulates none."""
    return sum(count for name, count in ledger.outputs(design, first=True).items() if name.endswith(".sequences"))
