import pytest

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
