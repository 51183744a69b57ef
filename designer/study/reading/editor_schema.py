"""The JSON Schema of a study file, which gives editors completion and help."""

from typing import Any

from pydantic.json_schema import models_json_schema

from designer.language.schema import Spec
from designer.models.registry import KINDS, model_class
from designer.study.reading.schema import StudySpec
from designer.study.reading.tables.naming import TableSpec


def study_schema() -> dict[str, Any]:
    specs = {kind: model_class(kind).schema for kind in KINDS}
    roots: list[type[Spec]] = [StudySpec, TableSpec, *specs.values()]
    _, found = models_json_schema([(spec, "validation") for spec in roots])
    definitions = found["$defs"]
    study = definitions.pop("StudySpec")
    for definition in definitions.values():
        definition.pop("required", None)  # An included file or a YAML merge may supply any field.
    for kind, spec in specs.items():
        definitions[spec.__name__]["properties"]["kind"]["const"] = kind
    for key in ("components", "applications"):
        _allow_tables(definitions[specs["blocks"].__name__]["properties"][key])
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
    for section in ("parameters", "values", "uncertain", "objectives", "constraints", "baselines", "recheck"):
        entries = study["properties"][section]  # null takes out an included entry.
        entries["additionalProperties"] = {"if": {"type": "null"}, "else": entries["additionalProperties"]}
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **study, "title": "Designer study", "$defs": definitions}


def _allow_tables(field: dict[str, Any]) -> None:
    """In place of a mapping of entries: a table, or a list of tables and mappings."""
    entries = {key: field.pop(key) for key in ("type", "additionalProperties")}
    forms = [entries, {"type": "string"}, {"$ref": "#/$defs/TableSpec"}]
    field["anyOf"] = [*forms, {"type": "array", "items": {"anyOf": forms}}]
