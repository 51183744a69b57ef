"""Kept until the table reader takes AMOUNTS from the schema."""

from designer.models.blocks.schema import AMOUNTS

__all__ = ["AMOUNTS"]
