"""Reading COFLEET_DATABASE_URL, in libpq's forms and in SQLAlchemy's."""

import re
from typing import Any
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import URL, exc, make_url

from app.domain.errors import CofleetError

Parameters = dict[str, Any]

_PARTS = re.compile(r"postgres(?:ql)?(?:\+\w+)?://(?:[^@]*@)?(?P<hosts>[^/?]*).*")
# A driver; a password with a slash; or options with `+` for a space.
_SQLALCHEMYS = re.compile(r"^\w+\+|^\w+://[^:/@]*:[^@?]*/[^@?]*@|[?&]options=-c\+")
_BAD_URL = (exc.ArgumentError, psycopg.ProgrammingError, ValueError)
_HOST_AND_PORT = re.compile(r"([\w.-]+):(\d+)")
# The user's URL may override these.
_DEFAULTS = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 15_000}


def parameters_of(url: str) -> Parameters:
    """Return the URL's connection parameters, as libpq names them.

    With several hosts, `host` and `port` are lists of equal length, joined by commas.
    """
    try:
        parameters = _DEFAULTS | _parse(url.strip()) | {"client_encoding": "UTF8"}
    except _BAD_URL:
        # The parser's own message may quote the password.
        raise CofleetError(
            "COFLEET_DATABASE_URL must look like postgresql://user@host/database, or with several "
            "hosts postgresql://user@one:5432,two:5432/database, and have only libpq's options"
        ) from None
    if "," in str(parameters.get("host", "")):
        parameters.setdefault("target_session_attrs", "read-write")
    return parameters


def engine_url(parameters: Parameters) -> URL:
    """Build the URL that gives SQLAlchemy these parameters."""
    query = {name: str(value) for name, value in parameters.items()}
    user, password, database = (query.pop(name, None) for name in ("user", "password", "dbname"))
    return URL.create("postgresql+psycopg", user, password, database=database, query=query)


def _parse(url: str) -> Parameters:
    parts = _PARTS.fullmatch(url)
    if parts is None:
        raise ValueError
    readers = [_as_libpq, _as_sqlalchemy]
    if "," not in parts["hosts"] and _is_only_sqlalchemys(url):
        readers.reverse()
    try:
        return _checked(readers[0](url))
    except _BAD_URL:
        return _checked(readers[1](url))


def _is_only_sqlalchemys(url: str) -> bool:
    """Say whether libpq would misread a URL, as it would one that repeats `host`."""
    names = re.findall(r"[?&](\w+)=", url)
    return len(set(names)) < len(names) or _SQLALCHEMYS.search(url) is not None


def _as_libpq(url: str) -> Parameters:
    return conninfo_to_dict(f"postgresql://{url.partition('://')[2]}")


def _as_sqlalchemy(url: str) -> Parameters:
    parsed = make_url(url)
    found = parsed.translate_connect_args(username="user", database="dbname")
    if "host" in found:
        found["host"] = unquote(found["host"])
    found |= {name: ",".join(values) for name, values in parsed.normalized_query.items()}
    if found.get("ssl") == "true":
        del found["ssl"]
        found["sslmode"] = "require"
    return found


def _checked(found: Parameters) -> Parameters:
    if "host" in found:
        found |= _hosts_and_ports(*(str(found.get(it, "")).split(",") for it in ("host", "port")))
    make_conninfo(**found)
    return {name: value for name, value in found.items() if value != ""}


def _hosts_and_ports(hosts: list[str], ports: list[str]) -> Parameters:
    """Give each host its port. One port holds for all, and a host may be written `name:port`."""
    pairs = [
        joined.groups() if (joined := _HOST_AND_PORT.fullmatch(host)) else (host, port)
        for host, port in zip(hosts, ports * len(hosts) if len(ports) == 1 else ports, strict=True)
    ]
    if not all(port.isdecimal() for _, port in pairs if port):
        raise ValueError
    hosts, ports = map(list, zip(*pairs, strict=True))
    return {"host": ",".join(hosts), "port": ",".join(ports) if any(ports) else ""}
