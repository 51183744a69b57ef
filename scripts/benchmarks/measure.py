"""What the benchmarks share. Importing it holds linear algebra to one thread."""

import itertools
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)  # for a library that is loaded already
STUDIES = Path(__file__).resolve().parents[2] / "studies"
DESIGNER = [sys.executable, "-m", "designer"]
_nudges = itertools.count(1)


def nudged(value: float) -> float:
    """A slightly different number each time, so that no cache answers."""
    return value * (1 + 1e-7 * next(_nudges))


def typical(work: Callable[[], Any], repeats: int) -> float:
    """Median seconds, after one call that is not counted."""
    work()
    return statistics.median(timed(work)[0] for _ in range(repeats))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def process(*command: Any) -> dict[str, Any]:
    """A whole process's seconds, CPU seconds, peak megabytes and output."""
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{command} failed")
    return {"seconds": seconds, "cpu": usage.ru_utime + usage.ru_stime, "mb": usage.ru_maxrss / 1024, "output": output}


def apart(function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Runs a function of the calling script in a fresh process, so that its memory is its own."""
    found = process(sys.executable, sys.argv[0], "--apart", function.__name__, json.dumps(arguments))
    return found | json.loads(found["output"].splitlines()[-1])


def run(main: Callable[[], None]) -> None:
    if sys.argv[1:2] == ["--apart"]:
        print(json.dumps(main.__globals__[sys.argv[2]](*json.loads(sys.argv[3]))))
    else:
        main()
