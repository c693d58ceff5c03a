"""The chargers file, and the batteries in the vehicles file."""

from app.domain.energy.batteries import StatedBattery
from app.domain.energy.chargers import Charger
from app.domain.places import Place
from app.files.inputs import ReadOptions, read_chargers, read_vehicles
from tests.files.samples import faults, upload

CSV = "charger_id,lat,lon,kw,plugs,cluster_id\nx,50,8,7.4,2,c1\ny,50.1,8,50,,\n"


def test_a_charger_has_one_plug_and_is_shared_unless_its_row_says_otherwise():
    assert read_chargers(upload(CSV), ReadOptions()).items == [
        Charger("x", Place(50, 8), 7.4, 2, "c1"),
        Charger("y", Place(50.1, 8), 50, 1, None),
    ]


def test_every_bad_charger_is_named():
    content = upload(CSV + "x,50,8,11,,\na,50,8,11000,,\nb,50,8,,,\nc,50,8,11,0,\nd,50,8,11,,c2\n")
    found = faults(read_chargers, content, ReadOptions(), {"c1"})
    assert [each.field for each in found] == ["charger_id", "kw", "kw", "plugs", "cluster_id"]


def test_a_vehicle_states_what_it_likes_of_its_battery():
    header = "vehicle_id,cluster_id,battery_kwh,kwh_per_km,charge_kw\n"
    read = read_vehicles(upload(header + "a,c,52,0.16,22\nb,c,,0.2,\n"), ReadOptions())
    assert [each.battery for each in read.items] == [(52, 0.16, 22), StatedBattery(kwh_per_km=0.2)]
    found = faults(read_vehicles, upload(header + "a,c,0,176,11\n"), ReadOptions())
    assert [each.field for each in found] == ["battery_kwh", "kwh_per_km"]
