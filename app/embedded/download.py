"""The program that downloads Postgres and Valkey from conda-forge into a folder.

It runs as a process of its own, started by `programs`. py-rattler's threads cannot be interrupted,
and can crash an interpreter that shuts down around them.
"""

import asyncio
import fcntl
import os
import shutil
import sys
from pathlib import Path

# A Postgres data folder opens only under the major version that made it.
POSTGRES_VERSION = "18.6"
VALKEY_VERSION = "9.1.0"
_PACKAGES = f"postgresql =={POSTGRES_VERSION}", f"valkey-server =={VALKEY_VERSION}"
_COMPLETE = ".complete"
_TIMEOUT_S = 600


def is_complete(folder: Path) -> bool:
    """Tell whether a download into the folder has finished."""
    return (folder / _COMPLETE).exists()


def download(folder: Path, channel: str) -> None:
    """Install the servers in the folder, unless another process does so first.

    The programs have the folder's path written into them, so they cannot be installed elsewhere
    and then moved. A marker is written last instead, and a folder without it is started afresh.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_name(f"{folder.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if is_complete(folder):
            return
        if folder.exists():
            shutil.rmtree(folder)
        archives = folder / ".archives"
        archives.mkdir(parents=True)
        asyncio.run(_install(folder, channel, archives))
        shutil.rmtree(archives)
        (folder / _COMPLETE).touch()


async def _install(folder: Path, channel: str, archives: Path) -> None:
    # Imported here, so that only this process loads it.
    import rattler

    client = rattler.Client.default_client(timeout=_TIMEOUT_S)
    records = await rattler.solve(
        [channel],
        _PACKAGES,
        gateway=rattler.Gateway(cache_dir=archives / "index", client=client, show_progress=True),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    megabytes = sum(record.size or 0 for record in records) / 1e6
    print(f"Downloading {len(records)} packages ({megabytes:.0f} MB).", file=sys.stderr)
    await rattler.install(
        records, folder, cache_dir=archives / "packages", client=client, execute_link_scripts=False
    )


if __name__ == "__main__":
    try:
        download(Path(sys.argv[1]), sys.argv[2])
    except Exception as error:  # py-rattler's errors share no base class.
        print(error, flush=True)
        os._exit(1)
    os._exit(0)
