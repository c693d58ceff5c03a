"""Running Postgres for root. It refuses to run as root, so it runs under another account.

That account may be unable to reach the data, as under /root. No folder of the user's is opened up
for it: the server is started inside its data folder instead.
"""

import os
import pwd
from pathlib import Path
from typing import Any, NamedTuple, Self

from app.domain.errors import CofleetError

# Names the working directory without passing through its parents.
_HERE = Path("/proc/self/cwd")


class Account(NamedTuple):
    """A user and a group of the operating system."""

    uid: int
    gid: int

    @classmethod
    def current(cls) -> Self:
        """Return the account that this process runs under."""
        return cls(os.geteuid(), os.getegid())

    @property
    def popen_options(self) -> dict[str, Any]:
        """The arguments that make `subprocess` run a program under this account."""
        if self.uid == os.geteuid():
            return {}
        return {"user": self.uid, "group": self.gid, "extra_groups": []}

    def take(self, folder: Path) -> None:
        """Make the folder private to this account, as Postgres demands."""
        if folder.stat().st_uid != self.uid:
            # The folder comes last, so that an interrupted change is made again.
            for path in [*folder.rglob("*"), folder]:
                os.chown(path, self.uid, self.gid, follow_symlinks=path == folder)
        folder.chmod(0o700)


def account_for(data: Path) -> Account:
    """Choose who runs Postgres: the user or, for root, the data's owner or else `nobody`."""
    if os.geteuid() != 0:
        return Account.current()
    if data.exists() and (status := data.stat()).st_uid != 0:
        return Account(status.st_uid, status.st_gid)
    try:
        nobody = pwd.getpwnam("nobody")
    except KeyError:
        raise CofleetError(
            "Postgres cannot run as root, and there is no account `nobody` to run it under. "
            "Run cofleet as another user."
        ) from None
    return Account(nobody.pw_uid, nobody.pw_gid)


def seen_from_inside(folder: Path) -> Path:
    """Return the folder's name for a process that was started in it."""
    return _HERE if _HERE.exists() else folder
