"""A TOML file of reading options, which saves typing the same flags for one survey again."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from app.domain.errors import Fault, InputError
from app.files.source import load, quoted

_SWITCHES = {"day_first", "skip_bad_rows", "one_day", "merge_rides"}
_REPEATABLE = {"sheet", "ignore_column"}
_LISTS = {"essential_purposes", "home_purpose", "modes", "no_answer"}


def read_options_file(path: Path, names: Collection[str]) -> dict[str, Any]:
    """Return a file's options, in the form that their flags would give them.

    A key is a flag's name, and the table `[column]` holds pairs of a column and its header, or
    headers. A path is relative to the file. `names` lists the options that exist.
    """
    file = load(path)
    try:
        written = tomllib.loads(file.content.decode("utf-8-sig"))
    except ValueError as error:
        raise InputError([Fault(f"is not valid TOML: {error}", file.name)]) from None
    options, faults = {}, []
    for key, value in written.items():
        name = key.replace("-", "_")
        try:
            if name not in names:
                raise ValueError(f"is not a reading option. They are: {', '.join(names)}")
            options[name] = _as_flag(name, value, path.parent)
        except ValueError as error:
            faults.append(Fault(str(error), file.name, field=quoted(key)))
    if faults:
        raise InputError(faults)
    return options


def toml_lines(options: Mapping[str, Any]) -> Iterator[str]:
    """Write options as lines of TOML."""
    for name, value in options.items():
        key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name)
        yield f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _as_flag(name: str, value: Any, folder: Path) -> Any:
    if name in _SWITCHES:
        if not isinstance(value, bool):
            raise ValueError("must be true or false")
        return value
    if name == "column" and isinstance(value, dict):
        return [f"{column}={header}" for column in value for header in _texts(value[column])]
    if name in _REPEATABLE or name == "column":
        return _texts(value)
    if name in _LISTS and isinstance(value, list):
        return tuple(_texts(value))
    text = ",".join(_texts(value))
    return folder / text if name == "zones" else text


def _texts(value: Any) -> list[str]:
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, bool | dict | list) for item in items):
        raise ValueError("must be a text, a number or a list of them")
    return list(map(str, items))
