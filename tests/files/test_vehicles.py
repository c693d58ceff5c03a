"""The vehicles file."""

import pytest

from app.domain.vehicles import VehicleSpec
from app.files.inputs import ListedVehicle, ReadOptions, read_vehicles
from tests.files.samples import faults, upload

CSV = (
    "vehicle_id,cluster_id,seats,features,label\n"
    'v1,c1,7,"Wheelchair, child_seat",Blue van\n'
    "v2,c2,,,\n"
)
JSON = """[
  {"vehicle_id": "v1", "cluster_id": "c1", "seats": 7, "features": ["wheelchair", "child_seat"],
   "label": "Blue van"},
  {"vehicle_id": "v2", "cluster_id": "c2", "features": []}
]"""


@pytest.mark.parametrize("content", [CSV, JSON])
def test_vehicles_are_read_with_what_they_can_carry(content):
    van, car = read_vehicles(upload(content), ReadOptions()).items
    features = frozenset({"wheelchair", "child_seat"})
    assert van == ListedVehicle("v1", "c1", 7, features, "Blue van")
    assert (van.spec(4), car.spec(4)) == (VehicleSpec(7, features), VehicleSpec(4))


def test_every_bad_row_is_named():
    content = upload(CSV + "v1,c1,4,,\nv4,c1,0,,\n")
    found = faults(read_vehicles, content, ReadOptions(), {"c1"})
    assert [(each.row, each.field) for each in found] == [
        (3, "cluster_id"),
        (4, "vehicle_id"),
        (5, "seats"),
    ]
