"""A program that turns the .mat file on its input into an .npz file on its output. It imports nothing of Designer."""

import io
import sys
from typing import Any

_MOST_ENTRIES = 4_000_000


def _plain(value: Any) -> Any:
    """Text stands for whatever is no matrix of numbers."""
    if hasattr(value, "toarray"):
        return value.toarray() if value.shape[0] * value.shape[1] <= _MOST_ENTRIES else "too large"
    return value if value.dtype.kind in "biuf" else "no real numbers"


def main() -> None:
    import numpy as np
    from scipy.io import loadmat

    found = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    variables = {name: value for name, value in found.items() if not name.startswith("__")}
    # linmod gives a structure with the fields a, b, c and d.
    structures = [
        value
        for value in variables.values()
        if value.size == 1 and {"a", "b"} <= {field.lower() for field in value.dtype.names or ()}
    ]
    if len(structures) == 1 and not {"A", "a"} & variables.keys():
        variables = {field: structures[0][field].item() for field in structures[0].dtype.names}
    # Only short names can be a system's. The rest are listed in messages, and two are savez's own arguments.
    kept: dict[str, Any] = {name: _plain(value) if len(name) <= 2 else 0 for name, value in variables.items()}
    saved = io.BytesIO()
    np.savez(saved, **{name: value for name, value in kept.items() if name not in ("file", "allow_pickle")})
    sys.stdout.buffer.write(saved.getvalue())


if __name__ == "__main__":
    main()
