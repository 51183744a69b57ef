"""The kinds of model. Each is imported only when a study uses it."""

import importlib

from designer.models.base import Model

KINDS = {
    "blocks": "blocks.model:Blocks",
    "detector": "detection.detector:Detector",
    "duplex": "detection.duplex:Duplex",
    "dynamic": "dynamic.model:Dynamic",
    "markov": "states.markov:Markov",
    "petri": "states.petri:Petri",
    "python": "python:PythonFunction",
    "semi_markov": "semi_markov.model:SemiMarkov",
}


def model_class(kind: str) -> type[Model]:
    module, name = KINDS[kind].split(":")
    return getattr(importlib.import_module(f"designer.models.{module}"), name)
