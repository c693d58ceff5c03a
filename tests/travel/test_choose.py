import pytest

from app.domain.errors import InputError
from app.domain.places import Place
from app.settings import Settings
from app.travel.choose import travel_for

SOUTH, NORTH = Place(10, 20), Place(10.1, 20)


def test_the_default_is_the_straight_line_with_a_detour_rounded_up():
    travel = travel_for(Settings())
    # A tenth of a degree is 11,119.5 m; times 1.3 at 30 km/h, that is 1,734.6 s.
    assert travel.drive_s(SOUTH, NORTH) == 1735
    assert travel.seconds([SOUTH], [SOUTH, NORTH]).tolist() == [[0, 1735]]
    assert travel.distance_m(SOUTH, NORTH) == pytest.approx(14_455.4, abs=0.1)


@pytest.mark.parametrize(
    "url",
    [
        "localhost:5000",
        "ftp://localhost",
        "http://",
        "http://localhost:port",
        "http://localhost:99999",
        "http://localhost?key=secret",
    ],
)
def test_a_bad_url_is_refused_by_name_without_being_shown(url):
    with pytest.raises(InputError, match="COFLEET_OSRM_URL") as raised:
        travel_for(Settings(osrm_url=url))
    assert "secret" not in str(raised.value)


def test_two_sources_of_drive_times_are_refused():
    with pytest.raises(InputError, match="not both"):
        travel_for(Settings(osrm_url="http://localhost", matrix_file="matrix.csv"))
