"""Finds what an OpenAPI document offered that a newer one does not."""

from collections.abc import Iterator

from tests.compatibility.schemas import Comparison


def api_breaks(old: dict, new: dict) -> Iterator[str]:
    """Yield a sentence for each change that would break a client of the old document."""
    for kind, named in old["components"].items():
        for name in named.keys() - new["components"].get(kind, {}).keys():
            yield f"{kind} {name}: is gone"
    sent, received = Comparison(old, new, is_sent=True), Comparison(old, new, is_sent=False)
    for path, operations in old["paths"].items():
        for method, was in operations.items():
            where = f"{method.upper()} {path}"
            if now := new["paths"].get(path, {}).get(method):
                yield from _name_and_access_breaks(was, now, where)
                yield from _request_breaks(sent, was, now, where)
                yield from _response_breaks(received, was, now, where)
            else:
                yield f"{where}: is gone"


def _name_and_access_breaks(old: dict, new: dict, where: str) -> Iterator[str]:
    # Generated clients name a function after the operation, and its module after the first tag.
    if (
        old["operationId"] != new["operationId"]
        or old.get("tags", [])[:1] != new.get("tags", [])[:1]
    ):
        yield f"{where}: was renamed"
    old_ways, new_ways = (it.get("security") or [{}] for it in (old, new))
    if {} not in new_ways and any(way not in new_ways for way in old_ways):
        yield f"{where}: needs other credentials"


def _request_breaks(sent: Comparison, old: dict, new: dict, where: str) -> Iterator[str]:
    yield from sent.breaks(_parameters(old), _parameters(new), where)
    was, now = old.get("requestBody", {}), new.get("requestBody", {})
    if now.get("required") and not was.get("required"):
        yield f"{where}: the body became required"
    yield from sent.breaks(_contents(was), _contents(now), f"{where} body")


def _response_breaks(received: Comparison, old: dict, new: dict, where: str) -> Iterator[str]:
    for status, was in old["responses"].items():
        if now := new["responses"].get(status):
            yield from received.breaks(_contents(was), _contents(now), f"{where} {status}")
            for header in was.get("headers", {}).keys() - now.get("headers", {}).keys():
                yield f"{where} {status} {header}: is gone"
        else:
            yield f"{where} {status}: is gone"


def _parameters(operation: dict) -> dict:
    """Describe an operation's parameters as the fields of one object."""
    named = {f"{it['in']} {it['name']}": it for it in operation.get("parameters", [])}
    return {
        "properties": {name: it["schema"] for name, it in named.items()},
        "required": [name for name, it in named.items() if it.get("required")],
    }


def _contents(message: dict) -> dict:
    """Describe a body's media types as the fields of one object."""
    media = message.get("content", {})
    return {"properties": {kind: it.get("schema", {}) for kind, it in media.items()}}
