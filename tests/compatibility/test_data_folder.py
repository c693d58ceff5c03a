"""A whole data folder that a release made opens today, under today's build of Postgres.

Each `data-folder.tar.xz` holds the same scheme as the release's backup in tests/store/released,
less the logs and `postmaster.opts`, which name the machine. `answers.json` has its API's answers.
"""

import os
import subprocess
import sys
import tarfile

import pytest

from app.embedded.servers import embedded_postgres
from tests.compatibility.test_interfaces import RELEASES
from tests.embedded.owner import sql
from tests.store.test_released_data import SETTINGS, assert_whole_and_working

# Fails if an index is not in the order in which this Postgres sorts, as after a change of locale.
CHECK_INDEXES = """
    SELECT bt_index_check(index.oid, true) FROM pg_class AS index
    JOIN pg_am ON pg_am.oid = relam WHERE amname = 'btree' AND relkind = 'i'
"""


@pytest.fixture
def database_url(release, tmp_path):
    """The release's own database, upgraded as a user would, in place of the usual empty one."""
    folder = tmp_path / "data"
    with tarfile.open(release / "data-folder.tar.xz") as sample:
        sample.extractall(folder, filter="data")
    variables = {name: it for name, it in os.environ.items() if not name.startswith("COFLEET_")}
    migrate = [sys.executable, "-m", "app", "migrate", "--data-dir", folder]
    subprocess.run(migrate, env=variables, check=True)
    with embedded_postgres(folder) as url:
        yield url


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_released_data_folder_opens_whole_and_goes_on_working(release, database_url, open_scheme):
    sql(database_url, "CREATE EXTENSION amcheck")
    assert sql(database_url, CHECK_INDEXES)
    assert_whole_and_working(open_scheme(**SETTINGS), release / "answers.json")
