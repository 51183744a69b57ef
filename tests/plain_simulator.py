"""A slow simulator written from the manual alone. It shares no code with the engine, and takes no shortcut."""

import functools
import itertools
import math
import statistics

import numpy as np
from scipy.linalg import expm
from scipy.signal import cont2discrete, tf2ss


@functools.cache
def compiled(text):
    return compile(text, "signal", "eval")


@functools.cache
def discrete(numerator, denominator, step):
    return [matrix.item() for matrix in cont2discrete(tf2ss(numerator, denominator), step)[:4]]


def clip(value, low, high):
    return min(max(value, low), high)


def spread(values):
    return max(values) - min(values)


def uniform(stream, step):
    mask = 2**64 - 1
    mixed = (stream * 0xD1342543DE82EF95 + step * 0x9E3779B97F4A7C15) & mask
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> shift) * factor & mask
    return ((mixed ^ mixed >> 31) >> 11) / 2**53


def agreement(values, tolerance):
    for size in range(len(values), 1, -1):
        tightest = min(itertools.combinations(sorted(values), size), key=spread)
        if spread(tightest) < (size - 1) * tolerance:
            return float(statistics.median(tightest))
    return values[0] if len(values) == 1 else 0.0


class Run:
    """Scalar blocks at the top level, written in the order of their evaluation."""

    def __init__(self, model):
        self.model, self.dt, self.step, self.failed = model, 1 / model["sample_rate"], 0, {}
        self.paths = {
            name: [f"{name}[{k + 1}]" for k in range(block["copies"])] if "copies" in block else [name]
            for name, block in model["blocks"].items()
        }
        self.memory = {
            path: {"in": [], "healthy": [], "out": 0.0, "x": 0.0, "run": 0}
            for paths in self.paths.values()
            for path in paths
        }
        self.linear = {
            name: discrete(tuple(block["numerator"]), tuple(block["denominator"]), self.dt)
            for name, block in model["blocks"].items()
            if "numerator" in block
        }

    def healthy(self, name, block, memory, read):
        kind, dt = block.get("kind", "expression"), self.dt
        if kind == "sine":
            return block["amplitude"] * math.sin(2 * math.pi * (self.step * dt / block["period"] % 1))
        if kind == "step":
            return block["amplitude"] * (self.step >= round(block["at"] / dt))
        if kind == "transfer_function":
            return self.linear[name][2] * memory["x"] + (
                self.linear[name][3] and self.linear[name][3] * read(block["input"])
            )
        if kind == "delay":
            steps = round(block["delay"] / dt)
            return memory["in"][-steps] if len(memory["in"]) >= steps else 0.0
        if kind in ("voter", "sum", "comparison_monitor"):
            values = read(block["inputs"])
            if kind != "comparison_monitor":
                methods = {
                    "median": statistics.median,
                    "mean": statistics.fmean,
                    "sum": sum,
                    "agreement": lambda v: agreement(v, block["tolerance"]),
                }
                return float(methods[block.get("method", "sum")](values))
            alarm = spread(values) > block["tolerance"]
        else:
            u, last = read(block["input"]), (memory["in"] or [0.0])[-1]
        if kind == "pid":
            memory["x"] = clip(memory["x"] + block["ki"] * dt * u, block["low"], block["high"])
            return clip(block["kp"] * u + memory["x"] + block["kd"] * (u - last) / dt, block["low"], block["high"])
        if kind == "rate_limit":
            memory["x"] += clip(u - memory["x"], -block["limit"] * dt, block["limit"] * dt)
            return memory["x"]
        if kind.endswith("monitor"):
            if kind != "comparison_monitor":
                alarm = (
                    abs(u - last) <= block["tolerance"]
                    if kind == "frozen_monitor"
                    else not block["low"] <= u <= block["high"]
                )
            memory["run"] = memory["run"] + 1 if alarm else 0
            memory["x"] = float(memory["run"] >= block["persistence"] or (block["latch"] and memory["x"]))
            return memory["x"]
        if kind == "quantiser":
            return math.floor(u / block["step"] + 0.5) * block["step"]
        return clip(u, block["low"], block["high"]) if kind == "saturation" else u * block.get("gain", 1)

    def effect(self, part, holder):
        name, position = self.failed.get(part, ("", 0))
        if not name:
            return {}, position
        return (
            {"kind": "omission"} if name.endswith(".handled") else {"kind": name} | holder["failures"][name]
        ), position

    def advance(self):
        scope = {"sum": sum, "mean": statistics.fmean, "max": max, "min": min, "abs": abs}

        def read(text):
            return eval(compiled(str(text)), {}, scope)

        for name, block in self.model["blocks"].items():
            for path in self.paths[name]:
                memory, (effect, position) = self.memory[path], self.effect(path, block)
                value = self.healthy(name, block | effect.get("set", {}), memory, read)
                memory["healthy"].append(value)
                kind = effect.get("kind")
                if kind == "random":
                    value = effect["low"] + (effect["high"] - effect["low"]) * uniform(position, self.step)
                elif kind == "delay":
                    value = ([0.0] * 9 + memory["healthy"])[-1 - round(effect["delay"] / self.dt)]
                elif kind in ("omission", "stuck", "forced"):
                    value = {"omission": 0.0, "stuck": memory["out"], "forced": read(effect.get("to", 0))}[kind]
                else:
                    value = value * effect.get("gain", 1) + effect.get("bias", 0)
                memory["out"] = value
            off = block.get("host") in self.failed or read(block.get("shutdown", 0))
            values = [0.0 if off else self.memory[path]["out"] for path in self.paths[name]]
            scope[name] = values if "copies" in block else values[0]
        for name, block in self.model["blocks"].items():
            for memory in (self.memory[path] for path in self.paths[name] if "input" in block):
                memory["in"].append(read(block["input"]))
                if name in self.linear:
                    memory["x"] = self.linear[name][0] * memory["x"] + self.linear[name][1] * memory["in"][-1]
        self.step += 1
        return scope["plant"]

    def window(self, strikes=()):
        """Each strike is (step in the window, part, mode, position in the sequence)."""
        signal = []
        for step in range(round(self.model["window"] / self.dt)):
            self.failed |= {part: (mode, position) for at, part, mode, position in strikes if at == step}
            signal.append(self.advance())
        return np.array(signal)

    def possible(self):
        parts = {path: self.model["blocks"][name] for name, paths in self.paths.items() for path in paths}
        for path, part in (parts | self.model["hosts"]).items():
            modes = part.get("failures", {})
            rates = {name: mode["rate"] for name, mode in modes.items()}
            if path in self.failed:
                rates = modes[self.failed[path][0].removesuffix(".handled")].get("then", {})
            for name, rate in rates.items():
                coverage = modes[name].get("coverage", 0)
                yield from (
                    (path, n, r) for n, r in ((name, rate * (1 - coverage)), (f"{name}.handled", rate * coverage)) if r
                )


def tests_of(model):
    """In order, as (model, instant, step by which a fresh start's earlier failures have struck, fewest failures)."""
    listed, added, rate = [], [], model["sample_rate"]
    instants = [round(at * rate) for at in np.atleast_1d(model["inject_at"])]
    for changes in model.get("scenarios", {"": {}}).values():
        command = model["blocks"]["command"]
        command = command | {"amplitude": changes.get(command["amplitude"], command["amplitude"])}
        scenario = model | {"blocks": model["blocks"] | {"command": command}}
        listed += [(scenario, instant, None, 1) for instant in instants]
        if command["kind"] == "step":
            comes = round(command["at"] * rate)
            listed += [(scenario, instant, min(instant, comes), 2) for instant in instants]
            added += [(scenario, comes, comes, 1)] * (0 < comes < min(instants))
    return listed + added


def last_window(test, sequence):
    model, instant, ready, _ = test
    run, count = Run(model), len(sequence)
    if ready is None:
        return [run.window([(instant, *failure, position)]) for position, failure in enumerate(sequence, 1)][-1]
    steps = [min(instant, max(1, ready * position // count)) for position in range(1, count)] + [instant]
    return run.window([(at, *failure, position) for position, (at, failure) in enumerate(zip(steps, sequence), 1)])


def judge(model):
    """Each sequence's (deviation, rms, maximum), and the two bounds, for depth 2."""
    tests, limit, references = tests_of(model), model["requirements"]["error"]["limit"], []
    for scenario, *_ in tests:
        reference = Run(scenario)
        references.append([reference.window(), reference.window()])
    metrics, lower, beyond = {}, 0.0, 0.0

    def entered(rates, leaving):
        q = np.diag(-np.array([*leaving, 0.0])) + np.diag(rates, 1)
        return expm(q * model["time"])[0, -1]

    def measured(sequence):
        """The metrics of the first test that it fails, or else the worst."""
        found = []
        for test, windows in zip(tests, references):
            if len(sequence) >= test[3]:
                signal = last_window(test, sequence)
                error = signal - windows[len(sequence) - 1 if test[2] is None else 0]
                found.append([abs(error).max(), math.sqrt((error**2).mean()), signal.max()])
                if found[-1][0] > limit:
                    return found[-1]
        return np.max(found, axis=0).tolist()

    pending = [([], [], [])]
    while pending:
        earlier, rates, leaving = pending.pop()
        parent = Run(model)
        parent.failed = {path: (mode, 0) for path, mode in earlier}
        moves = list(parent.possible())
        leaving = [*leaving, sum(rate for _, _, rate in moves)]
        if len(earlier) == 2:
            beyond += entered([*rates, leaving[-1]], leaving)
            continue
        for path, mode, rate in moves:
            sequence = [*earlier, (path, mode)]
            found = metrics[", then ".join(map(":".join, sequence))] = measured(sequence)
            if found[0] > limit:
                lower += entered([*rates, rate], leaving)
            else:
                pending.append((sequence, [*rates, rate], leaving))
    return metrics, lower, lower + beyond
