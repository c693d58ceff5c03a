import pytest

from app.domain.places import Place, great_circle_m
from app.files.inputs import middle_of
from tests.files.samples import (
    HOUSEHOLDS,
    OUT,
    WINDOW,
    faults,
    households,
    only_fault,
    trips,
    trips_file,
    upload,
)

ZONES = upload("Zone;Latitude;Longitude\n01;-33,4;-70,6\n02;-33,41;-70,6")
BY_ZONE = "trip_id,household_id,origin_zone,dest_zone,earliest_departure,latest_arrival\n"


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("-70.6,-33.4", "look swapped"),
        ("-118.2,34.0", "look swapped"),
        ("0,0", "0, 0"),
        ("33.4,-70.6", "far outside the service area"),
        ("nan,-70.6", "not a number"),
        ("inf,-70.6", "not a number"),
        ("-3_3.4,-70.6", "not a number"),
        ("33.4 W,-70.6", "not a number"),
        ("-334,-70.6", "not a latitude"),
        (",", "no place"),
    ],
)
def test_a_wrong_home_is_one_fault_with_its_row_and_cause(place, cause):
    fault = only_fault(households, f"{HOUSEHOLDS}h3,{place}")
    assert (fault.row, fault.field) == (4, "lat")
    assert cause in fault.message


def test_a_centre_catches_a_file_that_is_swapped_throughout():
    swapped = HOUSEHOLDS.replace("lat,lon", "lon,lat")
    found = faults(households, swapped, centre=Place(-33.4, -70.6))
    assert ["swapped" in fault.message for fault in found] == [True, True]


def test_the_radius_is_a_setting():
    assert only_fault(households, HOUSEHOLDS, service_radius_km=1).row == 3


def test_a_trip_is_judged_against_its_home():
    fault = only_fault(trips, trips_file(f"t,007,-33.4,-70.6,-70.6,-33.4,{WINDOW}"))
    assert (fault.field, "swapped" in fault.message) == ("destination_lat", True)


def test_the_middle_of_a_town_across_the_180th_meridian_is_in_it():
    town = [Place(-16.8, lon) for lon in (179.9, 179.95, -179.95, -179.9)]
    assert middle_of([Place(-16.8, 10), *town]) in town


def test_zones_stand_for_their_centroids():
    read = trips(f"{BY_ZONE}t,007,01,02,{WINDOW}", zones=ZONES)
    assert read.items == trips(trips_file(f"t,007,{OUT},{WINDOW}")).items


def test_a_zone_fills_in_only_for_missing_coordinates():
    read = households("id,lat,lon,zone\na,-33.5,-70.5,01\nb,,,01", zones=ZONES)
    assert [item.home for item in read.items] == [Place(-33.5, -70.5), Place(-33.4, -70.6)]


def test_zones_need_their_table_and_must_be_in_it():
    content = f"{BY_ZONE}t,007,01,3,{WINDOW}"
    assert "--zones" in only_fault(trips, content).message
    assert only_fault(trips, content, zones=ZONES).field == "dest_zone"


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\na,500000,10000000",
        "id;lon;lat\na;500.000,00;10.000.000,00",
        "id;Easting;Northing\na;500.000;10.000.000",
    ],
)
def test_projected_coordinates_need_their_system(content):
    # By definition, the middle of UTM zone 19 on the equator.
    assert great_circle_m(households(content, crs="EPSG:32719").items[0].home, Place(0, -69)) < 0.2
    assert "--crs" in faults(households, content)[0].message


def test_a_file_in_degrees_stays_so_beside_a_projected_one():
    assert households(HOUSEHOLDS, crs="EPSG:32719").items == households(HOUSEHOLDS).items


def test_swapped_projected_axes_and_unknown_systems_are_refused():
    content = "id,x,y\na,6300000,350000"
    assert "swapped" in only_fault(households, content, crs="EPSG:32719").message
    assert "not a known system" in only_fault(households, content, crs="EPSG:999999").message


def test_names_of_places_beside_coordinates_are_not_taken_for_zones():
    rows = f"t,007,{OUT},{WINDOW},Home,Office", f"u,007,-33.4,-70.6,,,{WINDOW},Home,Shop"
    read = trips(trips_file(*rows, more=",origin,destination"), skip_bad_rows=True)
    assert (read.rows, [fault.field for fault in read.skipped]) == ([2], ["destination_lat"])
    zoned = trips_file(*rows, more=",origin_zone,destination_zone")
    assert "--zones" in only_fault(trips, zoned, skip_bad_rows=True).message
