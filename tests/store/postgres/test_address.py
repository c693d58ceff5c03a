import pytest
from psycopg.conninfo import conninfo_to_dict

from app.domain.errors import CofleetError
from app.store.postgres.address import parameters_of


@pytest.mark.parametrize(
    ("url", "ports"),
    [
        ("postgresql://ann:p%40ss@one:5432,two:5433/db", "5432,5433"),
        ("postgres://ann:p%40ss@one,two/db", None),
        ("postgresql://ann:p%40ss@/db?host=one,two&port=5432,5433", "5432,5433"),
        ("postgresql://ann:p%40ss@/db?host=one,two&port=6432", "6432,6432"),
        ("postgresql+psycopg://ann:p%40ss@/db?host=one:5432&host=two:5433", "5432,5433"),
    ],
)
def test_every_form_of_two_hosts_is_read_alike_and_asks_for_the_primary(url, ports):
    found = parameters_of(url)
    names = "user", "password", "dbname", "host", "port", "target_session_attrs"
    assert [found.get(each) for each in names] == [
        *("ann", "p@ss", "db", "one,two", ports, "read-write")
    ]


@pytest.mark.parametrize(
    "url",
    [
        "mysql://ann:secret@one/db",
        "postgresql://ann:secret@one:port/db",
        "postgresql://ann:secret@one/db?ssl=true&colour=red",
        "postgresql://ann:secret@/db?host=one,two,three&port=1,2",
    ],
)
def test_a_bad_url_is_refused_without_quoting_its_password(url):
    with pytest.raises(CofleetError, match="COFLEET_DATABASE_URL must look like") as raised:
        parameters_of(url)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann@%2Fvar%2Frun%2Fpostgresql/db",
        "postgresql://ann@one/db?ssl=true",
        "postgresql://ann:a+b@one/d+b?application_name=a+b&options=-c%20jit%3Doff",
        "postgres://ann@[::1]:5433/d%20b?password=a+b%2Fc",
    ],
)
def test_a_url_is_read_as_libpq_reads_it(url):
    assert conninfo_to_dict(url).items() <= parameters_of(url).items()


@pytest.mark.parametrize(
    ("url", "wanted"),
    [
        ("postgresql://ann:12/b@one/db", {"password": "12/b", "host": "one"}),
        ("postgresql://ann:50%@one/db", {"password": "50%"}),
        ("postgresql://one/db?options=-c+jit%3Doff", {"options": "-c jit=off"}),
        ("postgresql+psycopg://%2Ftmp/db?ssl=true", {"host": "/tmp", "sslmode": "require"}),
    ],
)
def test_what_only_sqlalchemy_can_read_still_works(url, wanted):
    assert wanted.items() <= parameters_of(url).items()
