"""Moved to the package that reads a study."""

from designer.study.reading.hosts import with_host_parameters

__all__ = ["with_host_parameters"]
