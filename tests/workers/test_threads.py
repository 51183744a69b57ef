import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
from searching import Pool, space_of
from threadpoolctl import threadpool_info

with Pool(space_of({"parameters": {"x": {"range": [0, 1]}}, "objectives": {"x": {"minimize": "x"}}}), None, 1):
    import scipy.linalg

    print({each["num_threads"] for each in threadpool_info()})
"""


def test_linear_algebra_that_is_first_used_within_a_run_has_one_thread_too():
    paths = os.pathsep.join(map(str, Path(__file__).parents[1:3]))
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "PYTHONPATH": paths}
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).strip() == "{1}"
