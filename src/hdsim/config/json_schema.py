"""A JSON Schema of configs and study files, for editors."""

import typing
from typing import Any

from hdsim.config.schema import Config, Labels, RowLabels, StudyConfig
from hdsim.study.resolve import CATEGORIES, NESTED, REQUIRED, is_vector, options

Schema = dict[str, Any]


def _or_list(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "array", "items": schema}]}


def _value(kind: Any) -> Schema:
    if kind in NESTED:
        return {"type": "string"} if NESTED[kind] == "family" else {"$ref": f"#/$defs/{NESTED[kind]}"}
    if is_vector(kind):
        return _or_list(_value(float))
    if typing.get_origin(kind) is typing.Literal:
        return {"enum": list(typing.get_args(kind))}
    return {"type": {bool: "boolean", str: "string"}.get(kind, ["number", "string"])}


def _category(type_: str, extra: Schema) -> Schema:
    """Built-in names have their parameters checked. Any other name may come from a plugin or from SciPy."""
    category = CATEGORIES[type_]
    selector, rules = category.selector, []
    for name, factory in category.registry.items():
        found = options(factory, category.supplied)
        properties = {key: _or_list(_value(kind)) for key, (kind, _) in found.items()}
        then = {
            "properties": {selector: True, **properties, **extra},
            "required": [key for key, (_, default) in found.items() if default is REQUIRED],
            "additionalProperties": "family" in found,  # a family brings parameters of its own
        }
        rules.append({"if": {"properties": {selector: {"const": name}}}, "then": then})
    names = {"anyOf": [{"enum": list(category.registry)}, {"type": "string"}]}
    written = {"type": "object", "required": [selector], "properties": {selector: names}, "allOf": rules}
    return {"anyOf": [written, names, *([] if extra else [{"type": "number"}])]}


def _lenient(schema: Any) -> Any:
    """Let a scalar stand for a one-item list, as the reader does."""
    if isinstance(schema, list):
        return [_lenient(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _lenient(value) for key, value in schema.items()}
    if schema.get("type") == "array" and "items" in schema:
        rest = {key: value for key, value in schema.items() if key not in ("type", "items")}
        return {**rest, **_or_list(schema["items"])}
    return schema


def json_schema() -> Schema:
    config, study = (_lenient(model.model_json_schema()) for model in (Config, StudyConfig))
    definitions = config.pop("$defs") | study.pop("$defs")
    extras = {"model": RowLabels, "test": Labels}
    for type_ in ("model", "test", "law", "covariance", "weights"):
        extra = _lenient(extras[type_].model_json_schema())["properties"] if type_ in extras else {}
        definitions[type_] = _category(type_, extra)
    for key, type_ in (("alternatives", "model"), ("tests", "test")):
        study["properties"][key]["additionalProperties"] = {"$ref": f"#/$defs/{type_}"}
    study["required"].remove("name")  # a study file is named after the file
    config["properties"]["studies"] |= _or_list({"anyOf": [{"type": "string"}, {"$ref": "#/$defs/study"}]})
    config["required"].remove("studies")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "hdsim config or study file",
        "if": {"required": ["alternatives"]},
        "then": {"$ref": "#/$defs/study"},
        "else": {"$ref": "#/$defs/config"},
        "$defs": {**definitions, "config": config, "study": study},
    }
