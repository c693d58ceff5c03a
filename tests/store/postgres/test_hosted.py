"""The service on Postgres as hosts set it up."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.audit.run import audit
from app.cli.connections import migrate_database
from app.domain.errors import CofleetError
from app.service.settings import ServiceSettings
from app.store.backups import archive
from app.store.backups.backup import back_up, restore_from
from app.store.postgres import database
from tests.scheme import answer, household, problem
from tests.servers.pgbouncer import pgbouncer

RECORD_THE_SETTING_AT_COMMIT = """
    CREATE TABLE seen (setting text);
    CREATE FUNCTION see() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN INSERT INTO seen VALUES (current_setting('synchronous_commit')); RETURN NULL; END
    $$;
    CREATE CONSTRAINT TRIGGER see AFTER INSERT ON rentals INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION see()
"""


def migrate(url):
    migrate_database(ServiceSettings(database_url=url))


def test_all_works_behind_pgbouncer_even_if_floats_are_rounded(
    pair, new_database, scheme_at, tmp_path
):
    name = new_database()
    pair.primary.ask(f"ALTER DATABASE {name} SET extra_float_digits = 0")
    with pgbouncer(pair.primary.port) as port:
        url = f"postgresql://cofleet@127.0.0.1:{port}/{name}"
        processes = scheme_at(url).commuters(0, 1, 2), scheme_at(url)
        key = processes[0].key("renter", renter_id="ann")

        def book(hour):
            return processes[hour % 2].book(0.7, f"{hour}:00", f"{hour}:30", headers=key)

        with ThreadPoolExecutor(6) as pool:
            assert len({each["id"] for each in pool.map(book, range(20, 80))}) == 60
        answer(processes[1].http.get("/readyz"))
        assert audit(processes[1].context).faults == []
        processes[0].request_plan()

        back_up(processes[0].context.engine, tmp_path / "backup.zip")
        with (
            database.connected(url.replace(name, new_database())) as engine,
            archive.reading(tmp_path / "backup.zip") as reader,
        ):
            assert restore_from(engine, reader)["rentals"] == 60


@pytest.mark.parametrize("weak", ["off", "local", "remote_write"])
def test_a_booking_waits_for_the_standby_behind_pgbouncer_whatever_the_default(
    pair, new_database, scheme_at, weak
):
    name = new_database()
    pair.primary.ask(f"ALTER DATABASE {name} SET synchronous_commit = {weak}")
    with pgbouncer(pair.primary.port) as port:
        scheme = scheme_at(f"postgresql://cofleet@127.0.0.1:{port}/{name}").commuters(0)
        with scheme.context.engine.begin() as connection:
            connection.exec_driver_sql(RECORD_THE_SETTING_AT_COMMIT)
        scheme.book(6, "10:00", "11:00")
        with scheme.context.engine.connect() as connection:
            assert connection.exec_driver_sql("SELECT * FROM seen").all() == [("on",)]


def test_a_database_that_rounds_floats_shows_no_false_faults(pair, new_database, scheme_at):
    name = new_database()
    pair.primary.ask(f"ALTER DATABASE {name} SET extra_float_digits = 0")
    scheme = scheme_at(pair.primary.url(name)).commuters(0.3)
    scheme.book(6.7, "10:00", "11:00")
    assert audit(scheme.context).faults == []


def test_the_primary_is_found_when_the_standby_is_named_first(pair, new_database, scheme_at):
    hosts = f"host=127.0.0.1,127.0.0.1&port={pair.standby.port},{pair.primary.port}"
    url = f"postgresql://cofleet@/{new_database()}?{hosts}"
    scheme = scheme_at(url).commuters(0)
    scheme.book(6, "10:00", "11:00")
    scheme.request_plan()


def test_a_standby_alone_is_refused_by_name(pair):
    with pytest.raises(CofleetError, match="leads to a standby"):
        migrate(pair.standby.url())


def test_a_sql_ascii_database_keeps_any_name(pair, new_database, scheme_at):
    url = pair.primary.url(new_database("ENCODING 'SQL_ASCII' TEMPLATE template0"))
    scheme = scheme_at(url).commuters(0)
    scheme.load([household("Zoë 家", 50, "東")])
    scheme.plan()
    listed = answer(scheme.http.get("/v1/admin/households"))["households"]
    assert "Zoë 家" in [each["household_id"] for each in listed]
    scheme.book(6, "10:00", "11:00", headers=scheme.key("renter", renter_id="李"))
    assert audit(scheme.context).faults == []


def test_a_latin1_database_is_refused_by_name(pair, new_database):
    with pytest.raises(CofleetError, match="encoding is LATIN1"):
        migrate(pair.primary.url(new_database("ENCODING 'LATIN1' TEMPLATE template0")))


def test_a_scheme_that_began_in_a_narrow_encoding_goes_on(pair, new_database, scheme_at):
    name = new_database("ENCODING 'WIN1252' TEMPLATE template0")
    pair.primary.ask("CREATE TABLE alembic_version (version_num text PRIMARY KEY)", name)
    scheme = scheme_at(pair.primary.url(name))
    scheme.load([household("Zoë", 0)])
    refused = scheme.http.post("/v1/admin/households", json=[household("家", 0)])
    assert "encoding" in problem(refused, 422, "invalid_input")["detail"]


def test_a_user_who_does_not_own_the_database_is_told_what_to_ask_for(
    pair, new_database, scheme_at
):
    name = new_database()
    pair.primary.ask("CREATE ROLE tenant LOGIN")
    url = pair.primary.url(name, user="tenant")
    with pytest.raises(CofleetError, match=r"permission denied.*granted CREATE"):
        migrate(url)

    pair.primary.ask(f"GRANT CREATE ON DATABASE {name} TO tenant")
    pair.primary.ask("GRANT CREATE ON SCHEMA public TO tenant", name)
    scheme = scheme_at(url).commuters(0)
    scheme.book(6, "10:00", "11:00")
    answer(scheme.http.get("/readyz"))
