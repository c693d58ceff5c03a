"""A disk that can be made full: a tmpfs, mounted where only its own keeper process sees it."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from app.children import Child
from app.embedded.account import Account

_SIZE = "4g"
_KEEP = f"""
mount -t tmpfs -o size={_SIZE},mode=0700,uid=$0,gid=$1 none /mnt &&
exec setpriv --reuid $0 --regid $1 --clear-groups sh -c 'echo mounted; exec sleep infinity'
"""


class Disk:
    """A folder for a server's data. It can be filled only where this process may mount one."""

    def __init__(self, folder: Path, keeper_pid: int | None = None):
        self.folder, self._keeper_pid = folder, keeper_pid
        self.can_fill = keeper_pid is not None

    @contextmanager
    def full(self):
        """Leave no free block for the length of the block, so that writes get a real ENOSPC."""
        filler = os.open(self.folder / "filler", os.O_WRONLY | os.O_CREAT)
        try:
            self._resize(self._used_bytes() + 2**25)
            try:
                while True:
                    os.write(filler, bytes(2**16))
            except OSError:
                yield
        finally:
            os.close(filler)
            (self.folder / "filler").unlink()
            self._resize(_SIZE)

    def _used_bytes(self):
        status = os.statvfs(self.folder)
        return (status.f_blocks - status.f_bfree) * status.f_frsize

    def _resize(self, size):
        inside = ["nsenter", "--mount", "--target", str(self._keeper_pid)]
        remount = ["mount", "--options-mode", "ignore", "-o", f"remount,size={size}", "/mnt"]
        subprocess.run([*inside, *remount], check=True, timeout=60)


@contextmanager
def own_disk(fallback: Path, account: Account):
    """Yield a disk that ends with this process, or else the fallback folder."""
    command = ["unshare", "--mount", "sh", "-c", _KEEP, *map(str, account)]
    with Child(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as keeper:
        with keeper.process.stdout as output:
            is_mounted = bool(output.readline())
        if is_mounted:
            yield Disk(Path(f"/proc/{keeper.pid}/root/mnt"), keeper.pid)
        else:
            fallback.mkdir(parents=True)
            account.take(fallback)
            yield Disk(fallback)
