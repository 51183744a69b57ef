from pathlib import Path

from helpers import write

from designer.study.checking import check_study
from designer.study.problem import Problem
from designer.study.reading.source import Source


def test_waiting_for_another_process_counts_in_the_cost_of_draws():
    write(Path("f.py"), "import time\ndef f(x):\n    time.sleep(0.02)\n    return {'y': x}\n")
    study = {"values": {"x": 1, "mean": "expected(f.y)"}, "uncertain": {"x": {"range": [0, 2]}}, "draws": 2**20}
    study["models"] = {"f": {"kind": "python", "function": "f.py:f", "inputs": ["x"]}}
    warnings = check_study(Problem(Source.of(study, {})))[3]
    assert " h on one core" in warnings[0]
