"""Finding the programs of the embedded servers.

The first choice is an earlier download, the second is a suitable program that is installed on the
machine, and the last is a new download from conda-forge.
"""

import os
import re
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from app.children import Child
from app.domain.errors import CofleetError
from app.embedded.account import Account
from app.embedded.download import POSTGRES_VERSION, VALKEY_VERSION, is_complete

POSTGRES_MAJOR = int(POSTGRES_VERSION.partition(".")[0])
_OLDEST_REDIS_MAJOR = 7
# Debian, Red Hat and Homebrew keep the server's programs off PATH.
_POSTGRES_FOLDERS = (
    f"/usr/lib/postgresql/{POSTGRES_MAJOR}/bin",
    f"/usr/pgsql-{POSTGRES_MAJOR}/bin",
    f"/opt/homebrew/opt/postgresql@{POSTGRES_MAJOR}/bin",
)
_SYSTEM_CACHE = Path("/var/cache")


def postgres_bin_dir(account: Account) -> Path:
    """Return the folder of Postgres programs that the account can run, downloading if need be."""
    if not is_complete(download_folder()):
        for program in _installed("postgres", *_POSTGRES_FOLDERS):
            is_our_version = _major_version(program, account) == POSTGRES_MAJOR
            if is_our_version and _is_whole_postgres(program.parent):
                return program.parent
    return _downloaded() / "bin"


def redis_program() -> Path:
    """Return a Valkey or Redis server program, downloading one if need be."""
    if not is_complete(download_folder()):
        for program in (*_installed("valkey-server"), *_installed("redis-server")):
            if _major_version(program, Account.current()) >= _OLDEST_REDIS_MAJOR:
                return program
    return _downloaded() / "bin" / "valkey-server"


def download_folder() -> Path:
    """Return where this user's download is kept. All checkouts and installs share it.

    For root, Postgres runs under another account. If that cannot reach root's cache, the system's
    cache is used, so that no private folder has to be opened up.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve()
    if os.geteuid() == 0 and not _is_open_to_all(cache):
        cache = _SYSTEM_CACHE
    return cache / "cofleet-servers" / f"postgres-{POSTGRES_VERSION}-valkey-{VALKEY_VERSION}"


def _downloaded() -> Path:
    folder = download_folder()
    if is_complete(folder):
        return folder
    channel = os.environ.get("COFLEET_CONDA_CHANNEL") or "conda-forge"
    servers = f"Postgres {POSTGRES_VERSION} and Valkey {VALKEY_VERSION}"
    print(f"Fetching {servers} into {folder}. This happens once.", file=sys.stderr)
    command = [sys.executable, "-P", "-m", "app.embedded.download", str(folder), channel]
    with Child(command, stdout=subprocess.PIPE, text=True, umask=0o022) as child:
        reason = child.process.communicate()[0].strip()
    if not is_complete(folder):
        raise CofleetError(
            f"could not fetch {servers} from conda-forge: {reason or 'the download was stopped'}\n"
            "The first start needs the network, and a cache folder (XDG_CACHE_HOME) that it can "
            f"write. To work offline, install Postgres {POSTGRES_MAJOR} and Valkey or Redis, or "
            "set COFLEET_DATABASE_URL and COFLEET_REDIS_URL to servers of your own."
        )
    return folder


def _installed(name: str, *other_folders: str) -> Iterator[Path]:
    for folder in (*os.get_exec_path(), *other_folders):
        if found := shutil.which(name, path=folder):
            # Postgres has its other programs beside the real file. Redis goes by its link's name.
            yield Path(found).resolve() if name == "postgres" else Path(found).absolute()


def _major_version(program: Path, account: Account) -> int:
    """Return 0 if the account cannot run the program."""
    banner = _output([program, "--version"], account)
    found = re.search(r"(?:\(PostgreSQL\) |\bv=)(\d+)", banner)
    return int(found[1]) if found else 0


def _is_whole_postgres(bin_dir: Path) -> bool:
    """Tell whether it has initdb and btree_gist, which some systems pack separately."""
    shared = _output([bin_dir / "pg_config", "--sharedir"], Account.current())
    extension = Path(shared, "extension", "btree_gist.control")
    return bool(shared) and extension.exists() and (bin_dir / "initdb").exists()


def _output(command: list[str | Path], account: Account) -> str:
    try:
        result = subprocess.run(command, capture_output=True, timeout=30, **account.popen_options)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return os.fsdecode(result.stdout).strip()


def _is_open_to_all(folder: Path) -> bool:
    existing = (path for path in (folder, *folder.parents) if path.exists())
    return all(path.stat().st_mode & stat.S_IXOTH for path in existing)
