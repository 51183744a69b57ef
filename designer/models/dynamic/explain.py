"""Why a simulated design gets its number, and what one sequence of failures does to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.language.errors import StudyError, suggest
from designer.models.dynamic.verdicts.exploration import Exploration
from designer.models.dynamic.verdicts.simulator import Event, Simulator
from designer.models.sections import Curve, Plot, Section, Table, times_up_to

MOST_POINTS = 600


def _verdicts(simulator: Simulator, metrics: np.ndarray, failures: int, survived: Sequence[bool]) -> list[str]:
    names = np.array(list(simulator.diagram.blueprint.spec.requirements))
    return [
        "survives"
        if alive
        else "diverges"
        if np.isinf(row).all() and len(row) > 1 or not missed.any()
        else f"misses {', '.join(names[missed])}"
        for alive, row, missed in zip(survived, metrics, simulator.missed(metrics, failures))
    ]


def sections(exploration: Exploration) -> list[Section]:
    simulator, time = exploration.simulator, exploration.time
    labels, names = [event.name for event in simulator.events], list(simulator.diagram.blueprint.spec.requirements)
    leaders = exploration.lumping.leaders(np.zeros(len(exploration.lumping.swaps), bool))
    shares, lower = np.zeros(len(leaders)), exploration.bounds(time)[0]
    listed: list[tuple[list[Any], list[int]]] = []
    single: list[list[Any]] = []
    for each in exploration.generations:
        chances, failures = each.reached(time), each.events.shape[1]
        verdicts = _verdicts(simulator, each.metrics, failures, each.survived.tolist())
        np.add.at(shares, leaders, (chances * each.alike * ~each.survived) @ (each.modes > 0))
        rows = zip(each.events.tolist(), each.alike.tolist(), chances.tolist(), verdicts, each.metrics.tolist())
        for events, alike, chance, verdict, metrics in rows:
            name = ", then ".join(labels[event] for event in events) or "no failure"
            listed.append(([name, alike, chance * alike, verdict, *metrics], events))
            if failures == 1 and verdict != "survives":
                event = simulator.events[events[0]]
                twins = np.flatnonzero(leaders == leaders[exploration.part[events[0]]])
                single += [[event._replace(part=simulator.parts[at]).name, chance, verdict] for at in twins]
    listed.sort(key=lambda item: (item[0][3] == "survives", -item[0][2]))
    shares = shares[leaders] / np.bincount(leaders)[leaders] if len(leaders) else shares
    by_part: list[list[Any]] = [
        [part.path, share, share / lower] for part, share in zip(simulator.parts, shares.tolist()) if share
    ]
    times = times_up_to(time, 10)
    curves = [
        Curve(name, times, values) for name, values in zip(("lower", "upper"), zip(*map(exploration.bounds, times)))
    ]
    worst = [simulator.events[event] for event in listed[0][1]]
    return [
        Table(
            "Failure sequences",
            ["sequence", "alike", "probability", "verdict", *names],
            [row for row, _ in listed],
            "Failed ones first. A row stands for `alike` sequences of interchangeable copies, and sums their chances.",
        ),
        Table("Single points of failure", ["failure", "probability", "verdict"], sorted(single, key=lambda r: -r[1])),
        Table(
            "Share by part",
            ["part", "probability", "share"],
            sorted(by_part, key=lambda row: -row[1]),
            "Of the lower bound. A sequence counts for each part in it, so the shares may add up to more than 1.",
        ),
        Plot("Bounds over time", "hours", "unreliability", curves, log_y=True),
        *_responses(simulator, worst, only_worst=True),
    ]


def parse_failures(simulator: Simulator, failures: Sequence[str]) -> list[Event]:
    parts, sequence = {part.path: part for part in simulator.parts}, []
    current: dict[str, int] = {}
    for failure in failures:
        path, _, mode = failure.partition(":")
        if path not in parts:
            raise StudyError(f"there is no part '{path}' that can fail in this design. {suggest(path, parts)}")
        modes = [state.name for state in parts[path].states]
        if (mode := mode or (modes[0] if len(modes) == 1 else "")) not in modes:
            raise StudyError(f"give a mode of '{path}', as {path}:MODE. {suggest(mode, modes)}")
        origin, state = current.get(path, 0), modes.index(mode) + 1
        if origin and not any(move[:2] == (origin, state) for move in parts[path].moves):
            raise StudyError(f"'{path}' has already failed, and no `then` leads from {modes[origin - 1]} to {mode}.")
        sequence.append(Event(parts[path], origin, state, 0.0))
        current[path] = state
    return sequence


def injection(simulator: Simulator, sequence: list[Event]) -> list[Section]:
    names, rows = list(simulator.diagram.blueprint.spec.requirements), []
    for failures, (_, metrics, diverged) in enumerate(simulator.replay(sequence)):
        survived = not diverged and not simulator.missed(metrics, failures).any()
        start = (simulator.start(failures) + simulator.inject_at) / simulator.diagram.rate
        event = [sequence[failures - 1].name, start] if failures else ["no failure", None]
        rows.append([*event, *_verdicts(simulator, metrics[None], failures, [survived]), *metrics.tolist()])
    rows.append(["the limits at the end", None, "", *simulator.limits(len(sequence)).tolist()])
    return [Table("Windows", ["failure", "at (s)", "verdict", *names], rows), *_responses(simulator, sequence)]


def _responses(simulator: Simulator, sequence: list[Event], only_worst: bool = False) -> list[Section]:
    """With `only_worst`, just the last window of the requirement that is missed first in the list."""
    windows, requirements = simulator.replay(sequence), simulator.diagram.blueprint.spec.requirements
    first = len(sequence) if only_worst else min(1, len(sequence))
    signals = np.vstack([trace for trace, _, _ in windows[first:]])
    times = (simulator.start(first) + np.arange(len(signals))) / simulator.diagram.rate
    limits = np.repeat([simulator.limits(count) for count in range(first, len(windows))], simulator.window, axis=0)
    worst = int(simulator.missed(windows[-1][1], len(sequence)).argmax())
    story = ", then ".join(event.name for event in sequence) or "no failure"
    plots: list[Section] = []
    for at, (name, requirement) in enumerate(requirements.items()):
        if only_worst and at != worst:
            continue
        bounded = requirement.metric in ("maximum", "minimum")
        reference = np.zeros(len(times)) if bounded else simulator.references(times)[:, at]
        lines = {"response": signals[:, at]} | ({} if bounded else {"reference": reference})
        if requirement.metric in ("deviation", "settling_time"):
            width = limits[:, at] if requirement.band is None else simulator.number(requirement.band)
            lines |= {"upper limit": reference + width, "lower limit": reference - width}
        elif requirement.metric != "rms":
            lines["limit"] = limits[:, at] if bounded else reference * (1 + limits[:, at])
        rows = _peaks(signals[:, at] - reference)
        curves = [
            Curve(
                label,
                times[rows].tolist(),
                [float(f"{y:.5g}") for y in values[rows]],
                "dashed" if "limit" in label else "line",
            )
            for label, values in lines.items()
            if not np.isnan(values).all()
        ]
        plots.append(Plot(f"Response of {name}: {story}", "seconds", requirement.signal.text, curves))
    return plots


def _peaks(errors: np.ndarray) -> np.ndarray:
    """Few enough rows to plot, which keep each stretch's highest and lowest error."""
    stretches = np.array_split(np.arange(len(errors)), min(len(errors), MOST_POINTS // 2))
    return np.unique([rows[pick(errors[rows])] for rows in stretches for pick in (np.argmin, np.argmax)])
