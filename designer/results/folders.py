"""Where results go unless the user says otherwise."""

import re
from pathlib import Path


def default_folder(name: str) -> Path:
    return Path("results", re.sub(r"[^\w-]+", "-", name).strip("-")[:80] or "study")
