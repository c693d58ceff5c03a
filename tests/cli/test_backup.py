import os
import subprocess
import sys

from app.embedded.servers import embedded_postgres
from tests.embedded.owner import ROOT, sql
from tests.scheme import SETTINGS


def cofleet(*arguments, **settings):
    environment = {name: value for name, value in os.environ.items() if "COFLEET_" not in name}
    for name, value in (SETTINGS | settings).items():
        environment[f"COFLEET_{name.upper()}"] = str(value)
    command = [sys.executable, "-m", "app", *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_a_booking_survives_the_move_to_a_new_data_folder(scheme, database_url, tmp_path):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    sql(database_url, "CREATE TABLE strangers AS SELECT 1")
    file, folder = tmp_path / "my backup.zip", tmp_path / "new folder"

    backed_up = cofleet("backup", file, database_url=database_url)
    assert "households 1, trips 2, rentals 1" in backed_up.stdout, backed_up.stderr
    restored = cofleet("restore", file, "--data-dir", folder)
    assert "not cofleet's: strangers" in restored.stdout, restored.stderr
    verified = cofleet("verify", data_dir=folder)
    assert verified.returncode == 0, verified.stdout + verified.stderr

    with embedded_postgres(folder) as url:
        assert sql(url, "SELECT id, status FROM rentals") == [(rental["id"], "confirmed")]
        assert "rentals 1" in cofleet("backup", file, data_dir=folder).stdout


def test_a_mistyped_path_is_an_error_and_makes_no_database(tmp_path):
    for command, complaint in (("backup", "no database in"), ("restore", "No such file")):
        result = cofleet(command, tmp_path / "backup.zip", data_dir=tmp_path / "typo")
        assert (result.returncode, complaint in result.stderr) == (1, True), result.stderr
    assert list(tmp_path.iterdir()) == []
