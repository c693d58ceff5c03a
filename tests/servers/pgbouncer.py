"""PgBouncer in transaction mode, in front of a Postgres that a test has started."""

import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from app.children import Child
from app.embedded.account import account_for
from tests.needs import unavailable
from tests.servers.processes import free_port
from tests.serving import eventually

# With few connections used in turn, a client's next transaction is sure to meet another session.
_CONFIGURATION = """
[databases]
* = host={host} port={to_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = transaction
default_pool_size = 6
min_pool_size = 3
server_round_robin = 1
"""


@contextmanager
def pgbouncer(to_port, *more_lines, host="127.0.0.1"):
    """Run PgBouncer for the length of the block, and yield its port."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        unavailable("PgBouncer is not installed")
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        usual = _CONFIGURATION.format(host=host, to_port=to_port, port=port)
        (folder / "pgbouncer.ini").write_text(usual + "\n".join([*more_lines, ""]))
        (folder / "users.txt").write_text('"cofleet" ""\n"member" ""\n')
        account = account_for(folder)
        account.take(folder)
        options = {"cwd": folder, "stderr": subprocess.DEVNULL, **account.popen_options}
        with Child([program, "pgbouncer.ini"], grace_s=1, **options):
            eventually(lambda: _listens(port))
            yield port


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
