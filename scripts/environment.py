"""Makes .venv from the pinned requirements when it is missing or out of date. Needs only Python itself."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Designer needs Python 3.11 or later.")
    inputs = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    wanted, stamp = hashlib.sha256(inputs + bytes(ROOT)).hexdigest(), FOLDER / "installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {FOLDER}. This happens once and takes a minute or two.", file=sys.stderr)
    venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
    for arguments in (["-r", ROOT / "requirements.txt"], ["--no-deps", "-e", ROOT]):
        if subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", *arguments], stdout=sys.stderr).returncode:
            sys.exit("The installation failed; pip's reason is above. The same command tries again.")
    stamp.write_text(wanted)


def run_module(*arguments: str) -> NoReturn:
    prepare()
    command = [str(PYTHON), "-P", "-m", *arguments]
    if os.name == "nt":  # There exec returns to the shell before the program ends.
        sys.exit(subprocess.run(command).returncode)
    os.execv(PYTHON, command)


if __name__ == "__main__":
    prepare()
