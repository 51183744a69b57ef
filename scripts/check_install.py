"""Checks that a wheel and `pip install git+file://...` each work outside the checkout, with no extras."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def call(*command: object, folder: Path, code: int = 0, **environment: str) -> subprocess.CompletedProcess[str]:
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode != code:
        sys.exit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def check(tools: Path, folder: Path) -> Path:
    folder.mkdir()
    package = Path(
        call(tools / "python", "-c", "import designer; print(*designer.__path__)", folder=folder).stdout.strip()
    )
    assert ROOT not in package.parents and (package / "py.typed").is_file()
    call(tools / "designer", "new", "integrated-flight-control", folder=folder)
    assert (folder / "flight-control.yaml").is_file()
    call(tools / "designer", "new", "duplex-threshold", folder=folder)
    result = json.loads(call(tools / "designer", "run", "duplex-threshold.yaml", "--json", folder=folder).stdout)
    assert abs(result["front"][0]["objectives"]["unreliability"] / 4.1167e-4 - 1) < 1e-4
    assert "function drawReport" in (folder / result["directory"] / "report.html").read_text("utf-8")
    assert "pip install" in call(tools / "designer", "dashboard", result["directory"], folder=folder, code=1).stderr
    return package


def check_read_only(tools: Path, package: Path, folder: Path) -> None:
    """Permissions do not stop root, so a file takes the place of every folder that numba would cache in."""
    for directory in {path.parent for path in package.rglob("*.py")}:
        shutil.rmtree(directory / "__pycache__", ignore_errors=True)
        (directory / "__pycache__").touch()
    call(tools / "designer", "new", "sensing-chain", folder=folder)
    command, home = (tools / "designer", "evaluate", "sensing-chain.yaml"), {"XDG_CACHE_HOME": str(folder / "cache")}
    assert "Compiling" in call(*command, folder=folder, **home).stderr
    assert "Compiling" not in call(*command, folder=folder, **home).stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        venv.create(scratch / "env", with_pip=True)
        tools = scratch / "env" / ("Scripts" if os.name == "nt" else "bin")
        pip = (tools / "python", "-m", "pip")
        call(*pip, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT, folder=scratch)
        call(*pip, "install", "--no-compile", "-c", ROOT / "requirements.txt", *scratch.glob("*.whl"), folder=scratch)
        check(tools, scratch / "wheel")
        call(*pip, "install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}", folder=scratch)
        check_read_only(tools, check(tools, scratch / "git"), scratch / "git")
    print("The wheel and the install from git both work outside the checkout.")


if __name__ == "__main__":
    main()
