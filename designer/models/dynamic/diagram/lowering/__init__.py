"""Compiles a diagram to a flat program for the kernel."""

from designer.models.dynamic.diagram.lowering.wiring import Lowering

__all__ = ["Lowering"]
