"""The members of a result file as its schema lists them, and the edits that their types allow."""

from fractions import Fraction

from rcbr_exact.results.document import schema

#: In the name of a member, this stands for every entry of a list or of a mapping.
EACH = "*"


def _resolved(node):
    if "$ref" not in node:
        return node
    _, section, name = node["$ref"].split("/")
    return schema()[section][name]


def _types(node):
    found = node.get("type", [])
    return [found] if isinstance(found, str) else found


def members(node=None, prefix=""):
    """The schema of each member, by dotted name. An object that only groups others is left out."""
    node, found = _resolved(node or schema()), {}
    for key, inner in node.get("properties", {}).items():
        if inner.get("type") != "object" or "properties" not in inner:
            found[prefix + key] = inner
        found |= members(inner, f"{prefix}{key}.")
    if inner := node.get("items") or node.get("additionalProperties"):
        found |= members(inner, f"{prefix}{EACH}.")
    return found


def _keys(value):
    """The first and the last key of a list or of a mapping."""
    keys = list(value if isinstance(value, dict) else range(len(value)))
    return list(dict.fromkeys(keys[:1] + keys[-1:]))


def occurrences(document, member):
    """The first and the last place of a member in a document, each with its value."""
    found = [((), document)]
    for key in member.split("."):
        found = [
            ((*place, k), value[k])
            for place, value in found
            if value
            for k in (value if isinstance(value, dict) else range(len(value)))
            if key in (EACH, k)
        ]
    return [found[k] for k in _keys(found)]


def _examples(node):
    """Some values that a schema allows, other than null."""
    node = _resolved(node.get("anyOf", [node])[0])
    if "properties" in node:
        return [{key: _examples(node["properties"][key])[0] for key in node["required"]}]
    if "array" in _types(node):
        return [[item] * node.get("minItems", 1) for item in _examples(node["items"])]
    by_type = {"boolean": [False, True], "integer": [0, 1], "string": ["1/7"], "number": [-1.0]}
    return by_type.get(_types(node)[0], [])


def edits(value, node):
    """Other values that a member might be given."""
    options = [_resolved(option) for option in node.get("anyOf", [node])]
    node = options[0]
    if "enum" in node:
        return [other for other in node["enum"] if other != value]
    if value is None:
        return _examples(node)
    found = [None] if any("null" in _types(option) for option in options) else []
    if isinstance(value, bool):
        return [*found, not value]
    if isinstance(value, int | float):
        return [*found, value + 1, value - 1]
    if isinstance(value, str):
        try:
            return [*found, *(str(Fraction(value) + step) for step in (Fraction(1, 7), -3))]
        except ValueError:
            return [*found, f"{value} 1000"]
    if isinstance(value, dict):
        if "properties" in node:  # Its own members are edited in their turn.
            return found
        return [*found, {} if value else {"new": _examples(node["additionalProperties"])[0]}]
    if not value:
        return found + _examples(node)
    found += [value[:-1], [*value, value[-1]]]
    for k in _keys(value):
        found += [[*value[:k], item, *value[k + 1 :]] for item in edits(value[k], node["items"])]
    return found
