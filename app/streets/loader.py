"""Getting the street index without holding up the process that needs it."""

import hashlib
import logging
import subprocess
import threading
from pathlib import Path
from typing import Literal

from app.children import Child, python_child
from app.streets.index import StreetIndex

log = logging.getLogger(__name__)

# Raise this when the index's layout changes, so that older files are built again.
_FORMAT = 1

Status = Literal["none", "indexing", "ready", "failed"]


class StreetLoader:
    """Has a child process index the extract, unless `folder` already holds its index."""

    def __init__(self, extract: Path | None, folder: Path) -> None:
        self._extract, self._folder = extract, folder
        self._child: Child | None = None
        self._is_closed = False
        self._lock = threading.Lock()
        self.status: Status = "indexing" if extract else "none"
        self.index: StreetIndex | None = None

    def start(self) -> None:
        """Begin to load. This returns at once, and `status` tells when the index is ready."""
        if self._extract:
            threading.Thread(target=self._load, args=[self._extract], daemon=True).start()

    def close(self) -> None:
        """Stop any indexing that is under way."""
        with self._lock:
            self._is_closed = True
            if self._child:
                self._child.process.kill()

    def _load(self, extract: Path) -> None:
        try:
            with extract.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            path = self._folder / f"{_FORMAT}-{digest[:24]}.sqlite"
            failure = None if path.exists() else self._build(extract, path)
        except OSError as error:
            failure = str(error)
        if failure is None:
            self.index, self.status = StreetIndex(path), "ready"
        elif not self._is_closed:
            log.error("COFLEET_STREETS_FILE gave no streets: %s: %s", extract, failure)
            self.status = "failed"

    def _build(self, extract: Path, path: Path) -> str | None:
        """Run the child, and return why it failed, if it did."""
        with self._lock:
            if self._is_closed:
                return "the process is stopping"
            child = self._child = python_child(
                "app.streets.build", extract, path, stderr=subprocess.PIPE, text=True
            )
        with child:
            errors, status = child.process.communicate()[1].strip(), child.process.returncode
        return (errors or f"status {status}") if status else None
