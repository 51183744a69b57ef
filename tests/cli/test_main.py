import subprocess
import sys
from pathlib import Path

import pytest
from helpers import STUDIES, cli_json, write

import designer
from designer.language.errors import import_extra

SENSING = STUDIES / "sensing-chain.yaml"


def test_help_loads_nothing_heavy():
    code = "import sys, designer.cli.main; print(*{'numpy', 'pydantic', 'optuna', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_a_missing_extra_names_its_command():
    with pytest.raises(designer.DesignerError, match=r'pip install "fault-tolerant-designer\[dask\]"'):
        import_extra("no_such_module", "dask", "--scheduler")


def test_nothing_in_the_current_folder_passes_for_a_library():
    Path("coverage").mkdir()
    write(Path("numpy.py"), "raise SystemExit(9)")
    assert cli_json("evaluate", SENSING)["feasible"]
