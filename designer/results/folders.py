"""Where results go unless the user says otherwise."""

import re
import shutil
from pathlib import Path

from designer.results.disk import writing


def default_folder(name: str) -> Path:
    return Path("results", re.sub(r"[^\w-]+", "-", name).strip("-")[:80] or "study")


def start_from_latest(directory: Path) -> None:
    """Fill a new NAME-FINGERPRINT folder with a copy of the latest run of another version of that study."""
    name, _, fingerprint = directory.name.rpartition("-")
    runs = list(directory.parent.glob(f"{name}-{'[0-9a-f]' * len(fingerprint)}/run.json"))
    if runs and not directory.exists():
        latest, draft = (
            max(runs, key=lambda path: path.stat().st_mtime_ns).parent,
            directory.with_name(f".{directory.name}"),
        )
        with writing(directory):
            shutil.rmtree(draft, ignore_errors=True)
            shutil.copytree(latest, draft)
            draft.rename(directory)
