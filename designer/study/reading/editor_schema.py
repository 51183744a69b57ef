"""The JSON Schema of a study file, which gives editors completion and help."""

from typing import Any

from pydantic.json_schema import models_json_schema

from designer.language.schema import Spec
from designer.models.registry import KINDS, model_class
from designer.study.reading.schema import StudySpec


def study_schema() -> dict[str, Any]:
    specs = {kind: model_class(kind).schema for kind in KINDS}
    roots: list[type[Spec]] = [StudySpec, *specs.values()]
    _, found = models_json_schema([(spec, "validation") for spec in roots])
    definitions = found["$defs"]
    study = definitions.pop("StudySpec")
    for definition in definitions.values():
        definition.pop("required", None)  # An included file or a YAML merge may supply any field.
    for kind, spec in specs.items():
        definitions[spec.__name__]["properties"]["kind"]["const"] = kind
    components = definitions[specs["blocks"].__name__]["properties"]["components"]
    components["type"] = ["object", "string", "array"]
    study["properties"]["models"]["additionalProperties"] = {
        "properties": {"kind": {"enum": list(KINDS), "description": "The kind of model."}},
        "allOf": [
            {
                "if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]},
                "then": {"$ref": f"#/$defs/{spec.__name__}"},
            }
            for kind, spec in specs.items()
        ],
    }
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **study, "title": "Designer study", "$defs": definitions}
