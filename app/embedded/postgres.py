"""The embedded Postgres: one private unix socket, and data that survives a power cut."""

import shutil
import signal
from pathlib import Path
from urllib.parse import quote

import psycopg

from app.children import Child
from app.domain.errors import CofleetError
from app.embedded.account import account_for, seen_from_inside
from app.embedded.folders import Claim, sync_folder, vacant
from app.embedded.programs import POSTGRES_MAJOR, postgres_bin_dir
from app.embedded.server import Server

DATA_FOLDER = "postgres"
_USER = "cofleet"
# No port is opened. It is part of the socket's name, and stated so that PGPORT cannot change it.
_PORT = 5432
_SETTINGS = {
    "listen_addresses": "",
    "port": _PORT,
    "max_connections": 200,
    "log_checkpoints": "off",
    # A failed statement and its details can hold home coordinates.
    "log_min_error_statement": "panic",
    "log_error_verbosity": "terse",
}


class Postgres(Server):
    """The Postgres server of a data folder. Its first start creates the database."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim)
        self._data = claim.data_dir / DATA_FOLDER
        self._account = account_for(self._data)
        self._check_version()
        self._bin_dir = postgres_bin_dir(self._account)
        claim.run_dir.chmod(0o711)
        self._account.take(claim.socket_dir)

    @property
    def url(self) -> str:
        """The SQLAlchemy URL of its database."""
        socket_dir = quote(str(self._claim.socket_dir))
        return f"postgresql+psycopg://{_USER}@/postgres?host={socket_dir}&port={_PORT}"

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url.replace("+psycopg", "", 1), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True

    def _spawn(self) -> Child:
        if not self._data.exists():
            self._initialise()
        settings = _SETTINGS | {"unix_socket_directories": f'"{self._claim.socket_dir}"'}
        with vacant(self._data) as lock:
            # Their pids may since have gone to other processes, which Postgres would not start for.
            for pid_file in (self._data / "postmaster.pid", *self._claim.socket_dir.glob("*.lock")):
                pid_file.unlink(missing_ok=True)
            flags = [f"--{name}={value}" for name, value in settings.items()]
            return self._run("postgres", flags, self._data, lock)

    def _initialise(self) -> None:
        """Create the data under another name first, so that it is either whole or absent."""
        unfinished = self._data.with_suffix(".new")
        if unfinished.exists():
            with vacant(unfinished):
                shutil.rmtree(unfinished)
        unfinished.mkdir()
        # Trust is safe: only the socket folder's owner can connect.
        # The C locale sorts alike in every build, so the data opens under any of them.
        flags = [f"--username={_USER}", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        with vacant(unfinished) as lock, self._run("initdb", flags, unfinished, lock) as initdb:
            if initdb.process.wait() != 0:
                raise self._failure()
        unfinished.rename(self._data)
        sync_folder(self._data.parent)

    def _run(self, program: str, flags: list[str], data: Path, lock: int) -> Child:
        self._account.take(data)
        return self._logged_child(
            [self._bin_dir / program, "-D", seen_from_inside(data), *flags],
            cwd=data,
            pass_fds=[lock],
            stop_signal=signal.SIGINT,  # "Fast" shutdown: it does not wait for clients to leave.
            orphan_signal=signal.SIGQUIT,  # "Immediate": unlike SIGKILL, it ends busy backends.
            **self._account.popen_options,
        )

    def _check_version(self) -> None:
        version_file = self._data / "PG_VERSION"
        if not version_file.exists():
            return
        made_by = version_file.read_text(encoding="ascii", errors="replace").strip()
        if made_by != str(POSTGRES_MAJOR):
            raise CofleetError(
                f"{self._data} was made by Postgres {made_by}, and this cofleet embeds Postgres "
                f"{POSTGRES_MAJOR}. Run `cofleet backup` with the release that made it, then "
                "`cofleet restore` with this one into a new data folder."
            )
