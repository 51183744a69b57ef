"""Search fault-tolerant architectures for the front of cost against unreliability.

The names below are the whole public interface; the packages underneath are not part of it.
"""

from typing import TYPE_CHECKING, Any

from designer.language.errors import DesignerError, StudyError
from designer.version import __version__

if TYPE_CHECKING:
    from designer.api import Evaluation, Results, Study, load, open_results

__all__ = ["DesignerError", "Evaluation", "Results", "Study", "StudyError", "__version__", "load", "open_results"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `designer --help` does not wait for numpy.
    if name in __all__:
        from designer import api

        return getattr(api, name)
    raise AttributeError(f"module 'designer' has no attribute '{name}'")
