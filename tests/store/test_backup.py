"""Backing up and restoring the database."""

import json
import shutil
import stat
import uuid
from zipfile import ZipFile

import pytest
from sqlalchemy import inspect, make_url

from app.domain.errors import CofleetError
from app.store import migrate
from app.store.backups import archive
from app.store.backups.backup import back_up, restore_from
from app.store.postgres import database
from tests.embedded.owner import sql
from tests.scheme import household

AWKWARD_TEXT = "tab\t line\n \\. \\N 'ñ' 🚗"
CONSTRAINTS = """
    SELECT conname, pg_get_constraintdef(oid), convalidated FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace
    UNION SELECT tgname, tgenabled::text, true FROM pg_trigger WHERE NOT tgisinternal
"""


@pytest.fixture
def new_database(shared_postgres):
    """With no tables at all."""
    name = f"new_{uuid.uuid4().hex}"
    sql(shared_postgres.url, f"CREATE DATABASE {name}")
    engine = database.connect(make_url(shared_postgres.url).set(database=name).render_as_string())
    yield engine
    engine.dispose()


@pytest.fixture
def source(scheme):
    """A database with a plan, a rental, a key and a job that waits."""
    scheme.commuters(0, 10).book(6, "10:00", "11:00")
    scheme.key("renter")
    scheme.request_plan()
    engine = scheme.context.engine
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE trips SET purpose = %s", (AWKWARD_TEXT,))
    return engine


@pytest.fixture
def file(source, tmp_path):
    """The backup file of a test."""
    back_up(source, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """Call it to add a migration after the newest."""

    def install(statement):
        newest = migrate._known_revisions()[0]
        folder = migrate.migrations_folder()
        copy = shutil.copytree(folder, tmp_path / "migrations")
        (copy / "versions" / "later.py").write_text(
            f"from alembic import op\nrevision, down_revision = 'later', {newest!r}\n"
            f"def upgrade(): op.execute({statement!r})"
        )
        monkeypatch.setattr(migrate, "migrations_folder", lambda: copy)

    return install


def restore(engine, path):
    """Restore a backup."""
    with archive.reading(path) as reader:
        return restore_from(engine, reader)


def run(engine, statement):
    """Run a statement on a database."""
    with engine.begin() as connection:
        result = connection.exec_driver_sql(statement)
        return sorted(result.all()) if result.returns_rows else None


def contents(engine):
    """Read a database's rows, to compare them."""
    tables = inspect(engine).get_table_names()
    return {table: run(engine, f"SELECT row::text FROM {table} AS row") for table in tables}


def upgrade(engine):
    """Migrate a database."""
    with engine.begin() as connection:
        migrate.upgrade(connection)


def rewritten(path, change):
    """Change members of a backup, in place."""
    with ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with ZipFile(path, "w") as new:
        for name, content in (members | change(members)).items():
            new.writestr(name, content)
    return path


def test_a_restore_gives_every_row_and_every_rule_back(source, file, new_database):
    rows = restore(new_database, file)
    assert (rows["rentals"], rows["trips"], rows["jobs"]) == (1, 4, 1)
    assert contents(new_database) == contents(source)
    assert run(new_database, CONSTRAINTS) == run(source, CONSTRAINTS)


def test_the_service_goes_on_from_a_restore(file, new_database, open_scheme):
    restore(new_database, file)
    restored = open_scheme(database_url=new_database.url.render_as_string())
    events_before = len(restored.events())
    restored.work()
    assert restored.try_to_book(6, "10:00", "11:00").json()["vehicle_id"] == "b-1"
    assert restored.try_to_book(6, "10:00", "11:00").status_code == 409
    assert len(restored.events()) > events_before


def test_a_backup_shows_one_moment_while_bookings_go_on(
    scheme, source, new_database, tmp_path, monkeypatch
):
    before, open_table = contents(source), archive.Writer.table

    def book_midway(writer, name):
        if name == "events":
            scheme.book(6, "12:00", "13:00")
        return open_table(writer, name)

    monkeypatch.setattr(archive.Writer, "table", book_midway)
    back_up(source, tmp_path / "backup.zip")
    restore(new_database, tmp_path / "backup.zip")
    assert contents(new_database) == before != contents(source)


def test_a_database_with_data_is_refused_and_left_alone(scheme, source, file):
    scheme.load([household("newcomer", 3)])
    before = contents(source)
    with pytest.raises(CofleetError, match="already has data"):
        restore(source, file)
    assert contents(source) == before


def test_a_database_that_was_only_migrated_is_filled(source, file, new_database):
    upgrade(new_database)
    restore(new_database, file)
    assert contents(new_database) == contents(source)


def flip_a_bit_of_the_last_table(path):
    """Damage a backup near its end."""
    content = bytearray(rewritten(path, lambda _: {}).read_bytes())
    content[content.rindex(b"b-1\tb\t")] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_text("household_id,lat,lon\n"),
        lambda path: ZipFile(path, "w").close(),
        flip_a_bit_of_the_last_table,
        lambda path: rewritten(path, lambda _: {"cofleet-backup.json": b"[]"}),
        lambda path: rewritten(path, lambda _: {"tables/households.tsv": b""}),
        lambda path: rewritten(path, lambda _: {"tables/vehicles.tsv": b"too\tfew\n"}),
    ],
    ids=["cut", "csv", "other zip", "bit", "manifest", "orphan rows", "bad row"],
)
def test_a_damaged_backup_changes_nothing(damage, file, new_database):
    damage(file)
    with pytest.raises(CofleetError, match=r"damaged|nothing was changed"):
        restore(new_database, file)
    assert contents(new_database) == {}


def test_a_later_release_migrates_what_it_restores(file, new_database, later_release):
    later_release("ALTER TABLE households RENAME members TO people")
    restore(new_database, file)
    assert run(new_database, "SELECT id, people FROM households") == [("ha", None), ("hb", None)]


def test_a_migration_that_fails_undoes_the_whole_restore(file, new_database, later_release):
    later_release("ALTER TABLE households ALTER members SET NOT NULL")
    with pytest.raises(CofleetError, match="nothing was changed"):
        restore(new_database, file)
    assert contents(new_database) == {}


def test_a_database_migrated_past_the_backup_is_refused(file, new_database, later_release):
    later_release("SELECT 1")
    upgrade(new_database)
    with pytest.raises(CofleetError, match="without migrating it first"):
        restore(new_database, file)


def test_a_backup_of_a_later_release_is_refused(source, new_database, tmp_path):
    run(source, "UPDATE alembic_version SET version_num = 'unheard of'")
    back_up(source, tmp_path / "backup.zip")
    with pytest.raises(CofleetError, match="Upgrade"):
        restore(new_database, tmp_path / "backup.zip")


def test_the_first_layout_of_the_file_is_still_read(new_database, tmp_path):
    """Spelled out, so that a change to both the writer and the reader cannot pass."""
    columns = {"households": ["id", "home_lat", "home_lon"]}
    manifest = {"revision": "0001", "columns": columns, "sequences": {"events_id_seq": 41}}
    with ZipFile(tmp_path / "first.zip", "w") as first:
        first.writestr("cofleet-backup.json", json.dumps(manifest))
        first.writestr("tables/households.tsv", "h1\t48.5\t11\n")
    restore(new_database, tmp_path / "first.zip")
    assert run(new_database, "SELECT id, home_lat FROM households") == [("h1", 48.5)]
    assert run(new_database, "SELECT nextval('events_id_seq')") == [(42,)]


def test_a_failed_backup_leaves_the_older_private_file(source, file, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    older = file.read_bytes()
    monkeypatch.setattr(archive.Writer, "finish", full_disk)
    with pytest.raises(OSError, match="No space"):
        back_up(source, file)
    assert (file.read_bytes(), list(file.parent.iterdir())) == (older, [file])
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_only_a_file_is_ever_replaced(source, tmp_path):
    with pytest.raises(CofleetError, match="not a file"):
        back_up(source, tmp_path)


def test_an_unused_database_has_nothing_to_back_up(new_database, tmp_path):
    with pytest.raises(CofleetError, match="nothing to back up"):
        back_up(new_database, tmp_path / "backup.zip")
