"""Keeps compiled code on disk, and uses it only while every source behind it is unchanged.

numba's own cache watches just the file that defines a function. But the functions and constants
that it uses from other files are compiled into it, so after an upgrade an old rule could go on
running. Here an entry is named after a digest of the function's file and of every file of the same
package that it imports, directly or not.

The folders are numba's usual ones: `NUMBA_CACHE_DIR`, the `__pycache__` beside the source, and the
user's cache. All are read, and the first that can be written is. If none can, each process compiles
for itself.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core import caching, compiler, config, serialize

# Parsing every file would slow each start. A false match only adds a file to the digest.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_NAME = re.compile(r"[\w.]+")


class SourceCache:
    """The cache of one function, with the methods that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = Path(function.__code__.co_filename)
        depth = function.__module__.count(".") + (self._source.stem == "__init__")
        self._package = self._source.parents[max(depth - 1, 0)]
        # Taken at import, as an upgrade may replace the files before the first call.
        self._prefix = _prefix_of(self._source, self._package)

    @property
    def cache_path(self) -> str:
        """The folder that is tried first."""
        return str(self._folders()[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the code compiled for these argument types, or None if there is none."""
        context.refresh()
        name = self._entry_name(signature, context.codegen())
        for folder in self._folders():
            try:
                saved = pickle.loads((folder / name).read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                continue
            rebuild: Any = compiler.CompileResult._rebuild
            return rebuild(context, *saved)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store newly compiled code in the first folder that takes it, and clear out old code."""
        if result.library.has_dynamic_globals:
            # Such code holds addresses that mean nothing to another process.
            return
        dumps: Any = serialize.dumps
        name, content = self._entry_name(signature, result.codegen), dumps(result._reduce())
        for folder in self._folders():
            with suppress(OSError):
                _write_whole(folder / name, content)
                self._remove_stale_entries(folder)
                return

    def _folders(self) -> list[Path]:
        locators: list[Any] = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
        if vars(config)["CACHE_DIR"]:
            locators.insert(0, caching.UserProvidedCacheLocator)
        return [Path(each(self._function, str(self._source)).get_cache_path()) for each in locators]

    def _entry_name(self, signature: Any, codegen: Any) -> str:
        """Code differs by argument types, by processor and by version of Python."""
        variant = (tuple(map(str, signature)), codegen.magic_tuple(), sys.implementation.cache_tag)
        return f"{self._prefix}{self._function.__name__}.{_digest(repr(variant).encode())}.nbc"

    def _remove_stale_entries(self, folder: Path) -> None:
        """A folder serves one folder of sources, so whatever matches none of them is stale."""
        for entry in folder.glob("*.nb[ci]*"):
            source = self._source.with_name(entry.name.partition(".")[0] + ".py")
            if not (source.is_file() and entry.name.startswith(_prefix_of(source, self._package))):
                entry.unlink(missing_ok=True)


def sources_of(source: Path, package: Path) -> set[Path]:
    """Return a file and all the files of the package that it imports, directly or not."""
    found, waiting = set(), {source}
    while waiting:
        found |= waiting
        waiting = {each for path in waiting for each in _imported_by(path, package)} - found
    return found


@cache
def _prefix_of(source: Path, package: Path) -> str:
    """How the names of a file's current entries begin."""
    contents = [_content(path) for path in sorted(sources_of(source, package))]
    everything = b"\0".join([numba.__version__.encode(), *contents])
    return f"{source.stem}.{_digest(everything)}."


@cache
def _imported_by(source: Path, package: Path) -> list[Path]:
    files = []
    for module in _modules_named_in(_content(source).decode()):
        name = module.lstrip(".")
        if dots := len(module) - len(name):
            path = source.parents[dots - 1].joinpath(*name.split("."))
        elif name.partition(".")[0] == package.name:
            path = package.parent.joinpath(*name.split("."))
        else:
            continue
        files += [
            each for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file()
        ]
    return files


def _modules_named_in(text: str) -> Iterator[str]:
    """Everything that may be a module: in `from a import b`, both `a` and `a.b`."""
    for parent, names in _IMPORT.findall(text):
        if parent:
            yield parent
        prefix = parent if parent.endswith(".") or not parent else f"{parent}."
        yield from (prefix + name for name in _NAME.findall(re.sub("#.*", "", names)))


@cache
def _content(source: Path) -> bytes:
    return source.read_bytes()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _write_whole(path: Path, content: bytes) -> None:
    """Another process never sees half of the file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.{uuid4().hex}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
