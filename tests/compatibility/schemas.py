"""Finds the changes to a JSON Schema that would break a program written against the old one."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

_LOWER_LIMITS = "minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"
_UPPER_LIMITS = "maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"
# No one can tell whether a change to these is wider, so they may only be removed.
_OTHER_RULES = "pattern", "format", "multipleOf", "uniqueItems", "propertyNames", "not", "allOf"


@dataclass(frozen=True)
class Comparison:
    """Compares schemas of two documents, for values that a client either sends or receives.

    What was valid to send must still be valid. What is received must still have the old shape,
    though it may gain fields and enum values.
    """

    old_document: dict
    new_document: dict
    is_sent: bool

    def breaks(self, old: dict, new: dict, where: str, seen: tuple = ()) -> list[str]:
        """Return a sentence for each break. `seen` stops a schema that contains itself."""
        pair = id(old), id(new)
        if pair in seen:
            return []
        found = []
        # Request bodies state a default as `x-default`, which client generators leave alone.
        default = new.get("default", new.get("x-default"))
        if self.is_sent and "default" in old and old["default"] != default:
            found.append(f"{where}: the default changed")
        olds, news = list(_forms(old, self.old_document)), list(_forms(new, self.new_document))
        if self.is_sent:
            rivals = [[(was, now) for now in news if _includes(now, was)] for was in olds]
        else:
            rivals = [[(was, now) for was in olds if _includes(was, now)] for now in news]
        for pairs in rivals:
            outcomes = (list(self._form_breaks(*each, where, (*seen, pair))) for each in pairs)
            found += min(outcomes, key=len, default=[f"{where}: the type changed"])
        return found

    def _form_breaks(self, old: dict, new: dict, where: str, seen: tuple) -> Iterator[str]:
        yield from (f"{where}: {change}" for change in self._rule_breaks(old, new))
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(field, new["properties"][name], f"{where}.{name}", seen)
            else:
                yield f"{where}.{name}: is gone"
        for key in ("items", "additionalProperties"):
            was, now = (_ANY if it.get(key, True) is True else it[key] for it in (old, new))
            if was is not False and now is not False:
                yield from self.breaks(was, now, f"{where}[]", seen)
        places = zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False)
        for place, (was, now) in enumerate(places):
            yield from self.breaks(was, now, f"{where}[{place}]", seen)

    def _rule_breaks(self, old: dict, new: dict) -> Iterator[str]:
        was_required, is_required = (set(it.get("required", [])) for it in (old, new))
        old_values, new_values = _values(old), _values(new)
        if old_values and new_values:
            yield from (f"{value!r} is gone" for value in old_values if value not in new_values)
        if not self.is_sent:
            yield from (f"{name} became optional" for name in sorted(was_required - is_required))
            if "format" in old and old["format"] != new.get("format"):
                yield "the format changed"
            return
        yield from (f"{name} became required" for name in sorted(is_required - was_required))
        if new_values and not old_values:
            yield "only listed values are now taken"
        if (
            new.get("additionalProperties") is False
            and old.get("additionalProperties") is not False
        ):
            yield "other fields are now refused"
        tighter = [key for key in _LOWER_LIMITS if new.get(key, -inf) > old.get(key, -inf)]
        tighter += [key for key in _UPPER_LIMITS if new.get(key, inf) < old.get(key, inf)]
        tighter += [key for key in _OTHER_RULES if key in new and new[key] != old.get(key)]
        yield from (f"{key} is tighter" for key in tighter)


_ANY: dict = {}


def _forms(schema: dict, document: dict) -> Iterator[dict]:
    """Yield each form that a value may take, with references and unions resolved."""
    rest = {key: schema[key] for key in schema.keys() - {"$ref", "anyOf", "oneOf", "default"}}
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _forms(target | rest, document)
    elif choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from _forms(rest | choice, document)
    elif isinstance(schema.get("type"), list):
        yield from (rest | {"type": kind} for kind in schema["type"])
    else:
        yield rest


def _includes(wide: dict, narrow: dict) -> bool:
    kinds = wide.get("type"), narrow.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


def _values(schema: dict) -> list | None:
    return [schema["const"]] if "const" in schema else schema.get("enum")
