"""What a search proved or left open, beyond its front. It is kept in the ledger's notes."""

import math
from typing import Any

from designer.results import pareto
from designer.results.ledger import Ledger

# {"objective": its index, "bound": on it as minimised, "whole": the program held every goal}, {"short": reasons}, or {}
PLACED = "placed"
LEFT_BEHIND = "left_behind"  # how many designs that may belong on the front the recheck did not take up


def bound(ledger: Ledger) -> dict[str, Any] | None:
    """No feasible design is better than `bound` in this objective. `gap` is a share of `best`, the best found."""
    placed = next((each for each in reversed(ledger.notes(PLACED)) if "bound" in each), None)
    if placed is None:
        return None
    objective = ledger.objectives[placed["objective"]]
    sign, limit = -1 if objective.maximize else 1, placed["bound"]
    found = {"objective": objective.label, "bound": sign * limit, "best": None, "gap": None, "proved": False}
    if not len(ledger.best):
        return found
    best = float(ledger.minimised(ledger.best)[:, placed["objective"]].min())
    proved = math.isclose(best, limit, rel_tol=pareto.EQUAL)
    if best < limit and not proved:  # The evaluator has the last word.
        return None
    gap = 0.0 if proved else (best - limit) / (abs(best) or abs(limit))
    return found | {"best": sign * best, "gap": gap, "proved": proved}


def short(ledger: Ledger) -> list[str]:
    """Why no design is feasible, where that is proved."""
    return (
        [] if len(ledger.best) else [reason for each in ledger.notes(PLACED)[-1:] for reason in each.get("short", ())]
    )


def sentences(ledger: Ledger) -> list[str]:
    found = [f"Nothing fits: {reason}" for reason in short(ledger)]
    if known := bound(ledger):
        maximize = next(each.maximize for each in ledger.objectives if each.label == known["objective"])
        most, beyond = ("Greatest", "above") if maximize else ("Least", "below")
        limit = f"No design can be {beyond} {known['bound']:.10g}"
        if known["proved"]:
            found.append(f"{most} {known['objective']} {known['best']:.10g}, proved.")
        elif known["best"] is None:
            found.append(f"{limit} in {known['objective']}.")
        else:
            found.append(
                f"{most} {known['objective']} found {known['best']:.10g}. {limit}: a gap of {100 * known['gap']:.2g}%."
            )
    if left := [0, *ledger.notes(LEFT_BEHIND)][-1]:
        found.append(
            f"Not rechecked: {left:,} design{'s' * (left > 1)} behind the front, whose lower bound would reach it. "
            "Raise --rechecks to go on."
        )
    return found
