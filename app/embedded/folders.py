"""Who owns a server of a data folder, and where that server listens.

The locks are flock(2) locks: they end with their holders, so none is ever stale.
"""

import fcntl
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from app.domain.errors import CofleetError

# Long enough to outlast `announced_url`, which holds the lock for an instant.
_CLAIM_PATIENCE_S = 0.5
_LEFTOVER_PATIENCE_S = 30


@dataclass(frozen=True)
class Claim:
    """The sole right to run one server of a data folder."""

    name: str
    data_dir: Path
    run_dir: Path
    """Short and temporary. A socket's path may have about 100 bytes, whatever the data's has."""

    @property
    def socket_dir(self) -> Path:
        """The private folder that holds the server's socket."""
        return self.run_dir / "socket"

    @property
    def log_file(self) -> Path:
        """The file that takes the server's output."""
        return self.data_dir / f"{self.name}.log"

    def announce(self, url: str) -> None:
        """Publish the server's URL, for other commands on the same data folder."""
        _lock_file(self.data_dir, self.name).write_text(url, encoding="utf-8")


@contextmanager
def claim(data_dir: Path, name: str) -> Iterator[Claim]:
    """Take the sole right to run the named server of a data folder, or raise if it is taken."""
    data_dir = data_dir.resolve()
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _opened(_lock_file(data_dir, name), os.O_RDWR | os.O_CREAT) as lock:
        if not _lock(lock, fcntl.LOCK_EX, _CLAIM_PATIENCE_S):
            raise CofleetError(
                f"Another cofleet is using the data folder {data_dir}. "
                "Stop it, or set COFLEET_DATA_DIR to another folder."
            )
        os.ftruncate(lock, 0)
        with _run_dir(data_dir, name) as run_dir:
            claimed = Claim(name, data_dir, run_dir)
            claimed.socket_dir.mkdir(mode=0o700)
            claimed.log_file.touch(mode=0o600)
            claimed.log_file.write_bytes(b"")
            yield claimed


def announced_url(data_dir: Path, name: str) -> str | None:
    """Return the named server's URL, or None unless its owner is alive and has started it."""
    lock_file = _lock_file(data_dir, name)
    with suppress(FileNotFoundError), _opened(lock_file, os.O_RDONLY) as lock:
        if not _lock(lock, fcntl.LOCK_SH, patience_s=0):
            return lock_file.read_text(encoding="utf-8") or None
    return None


@contextmanager
def vacant(folder: Path) -> Iterator[int]:
    """Wait until the last process of an earlier server has left the folder.

    Yields a descriptor for the next server to inherit. It holds the lock for as long as any of
    that server's processes lives, which no pid file can tell.
    """
    with _opened(folder, os.O_RDONLY) as descriptor:
        if not _lock(descriptor, fcntl.LOCK_EX, _LEFTOVER_PATIENCE_S):
            raise CofleetError(f"An earlier server is still running in {folder}. Stop it first.")
        yield descriptor


def sync_folder(folder: Path) -> None:
    """Write the folder's list of entries to disk, so that a rename survives a power cut."""
    with _opened(folder, os.O_RDONLY) as descriptor:
        os.fsync(descriptor)


@contextmanager
def _run_dir(data_dir: Path, name: str) -> Iterator[Path]:
    # The name is the same at every start, so that clients find a restarted server again.
    identity = hashlib.sha256(b"%d %s" % (data_dir.stat().st_ino, bytes(data_dir))).hexdigest()
    parent = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    folder = Path(parent, f"cofleet-{name}-{identity[:12]}")
    with suppress(FileNotFoundError):
        if folder.lstat().st_uid == os.geteuid():
            shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:  # Someone else's: never use it.
        folder = Path(tempfile.mkdtemp(prefix=f"cofleet-{name}-", dir=parent))
    try:
        with _opened(folder, os.O_RDONLY) as descriptor:
            fcntl.flock(descriptor, fcntl.LOCK_SH)  # systemd-tmpfiles spares a locked folder.
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _lock_file(data_dir: Path, name: str) -> Path:
    return data_dir / f"{name}.lock"


@contextmanager
def _opened(path: Path, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o600)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int, kind: int, patience_s: float) -> bool:
    deadline = time.monotonic() + patience_s
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
            return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.02)
