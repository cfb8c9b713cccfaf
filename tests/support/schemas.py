"""Holds messages to docs/schemas/, strictly: a field that a schema does not describe is a fault."""

import json

from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from support.tools import ROOT

SCHEMAS = {p.stem: json.loads(p.read_text()) for p in (ROOT / "docs" / "schemas").glob("*.json")}


def _closed(schema):
    """The published schemas are open, so that a later release's fields break no subscriber."""
    if not isinstance(schema, dict):
        return schema
    closed = {key: value if key == "if" else _closed(value) for key, value in schema.items()}
    return {"additionalProperties": False, **closed} if "properties" in schema else closed


_REGISTRY = Registry().with_resources(
    (f"{name}.json", Resource.from_contents(_closed(schema))) for name, schema in SCHEMAS.items()
)


def faults(name, payload):
    validator = Draft202012Validator(_REGISTRY.contents(f"{name}.json"), registry=_REGISTRY)
    return [
        f"{name} {error.json_path}: {error.message}" for error in validator.iter_errors(payload)
    ]


def schema_of(topic):
    """None for a topic that carries none of our JSON."""
    levels = topic.split("/")
    if levels[0] != "edgewatch" or levels[3:4] == ["model"]:
        return None
    return "alarm" if levels[-2] == "alarm" else levels[-1]


def hold_to_schemas(messages):
    """Returns the names of the schemas that were used."""
    ours = {(schema_of(m.topic), m.payload) for m in list(messages) if m.payload}
    ours = {(name, payload) for name, payload in ours if name}
    found = {fault for name, payload in ours for fault in faults(name, json.loads(payload))}
    assert not found, "\n".join(sorted(found))
    return {name for name, _ in ours}
