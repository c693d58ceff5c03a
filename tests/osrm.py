"""Real osrm-routed servers on loopback: over a map small enough to check by hand, and over Monaco.

Roads are driven at 10 m/s with no delay at turns, and `corner(east, north)` counts 500 m blocks:

    north 6   +--+--+--+--+--+--+         +--+--+
              |  |  |  |  |  |  |         |  |  |     an island, east 12 to 14
              :   the town      :         +--+--+
              |  |  |  |  |  |  |   ==        a private road that joins nothing
    north 0   +->+->+->+->+->+->+             the one-way street
           east 0               6

Import the fixtures that a test module needs, or list them in a conftest.py.
"""

import math
import os
import shutil
import socket
import subprocess
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from app.children import Child
from app.domain.places import EARTH_RADIUS_M, Place
from tests.needs import unavailable

BLOCK_M = 500
BLOCK_S = 50

_SOUTH_WEST = Place(43.7, 7.4)
_PROFILE = """
api_version = 4
return {
  setup = function() return {properties = {weight_name = "duration"}} end,
  process_way = function(profile, way, result)
    result.forward_mode = mode.driving
    result.forward_speed = 36
    if way:get_value_by_key("oneway") ~= "yes" then
      result.backward_mode = mode.driving
      result.backward_speed = 36
    end
  end,
}
"""


def corner(east, north):
    block_degrees = math.degrees(BLOCK_M / EARTH_RADIUS_M)
    return Place(
        round(_SOUTH_WEST.lat + north * block_degrees, 6),
        round(_SOUTH_WEST.lon + east * block_degrees / math.cos(math.radians(_SOUTH_WEST.lat)), 6),
    )


TOWN = [corner(east, north) for east in range(7) for north in range(7)]
ISLAND = [corner(east, north) for east in (12, 13, 14) for north in (4, 5, 6)]
PRIVATE_ROAD = [corner(6.4, 1), corner(6.8, 1)]
AT_SEA = corner(3, -4)


class OsrmServer:
    """Keeps its URL when it is stopped and started again."""

    def __init__(self, graph, *options):
        with closing(socket.create_server(("127.0.0.1", 0))) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"
        self._command = [_program("osrm-routed"), graph, "--ip", "127.0.0.1"]
        self._command += ["--port", str(self._port), "--threads", "2", *options]
        self._log = graph.with_name(f"routed-{self._port}.log")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def pid(self):
        return self._child.pid

    def start(self):
        with self._log.open("ab") as log:
            self._child = Child(self._command, stdout=log, stderr=log)
        deadline = time.monotonic() + 30
        while self._child.alive and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self._port)) == 0:
                    return
            time.sleep(0.01)
        self.stop()
        pytest.fail(f"osrm-routed did not start:\n{self._log.read_text()}")

    def stop(self):
        self._child.kill()

    @property
    def calls(self):
        """The tables asked for so far, counted from the server's own log."""
        return self._log.read_text().count("/table/")


@pytest.fixture(scope="session")
def town_graph(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town-roads")
    (folder / "roads.osm").write_text(_town_xml())
    (folder / "profile.lua").write_text(_PROFILE)
    # The island is a network in its own right, and the private road is not.
    return _build(folder / "roads.osm", folder / "profile.lua", "--small-component-size", "5")


@pytest.fixture
def osrm(town_graph):
    with OsrmServer(town_graph) as server:
        yield server


@pytest.fixture(scope="session")
def monaco_osrm(tmp_path_factory):
    extract = os.environ.get("COFLEET_TEST_MONACO")
    if not extract:
        unavailable("COFLEET_TEST_MONACO does not name an OpenStreetMap extract of Monaco")
    share = _program("osrm-extract").resolve().parent.parent / "share"
    profiles = [*share.glob("profiles/car.lua"), *share.glob("osrm/profiles/car.lua")]
    if not profiles:
        unavailable(f"OSRM's car.lua is not under {share}")
    copy = shutil.copyfile(extract, tmp_path_factory.mktemp("monaco") / "roads.osm.pbf")
    with OsrmServer(_build(copy, profiles[0])) as server:
        yield server


def _program(name):
    found = shutil.which(name, path=os.environ.get("COFLEET_TEST_OSRM_BIN") or None)
    if found is None:
        unavailable(f"{name} is not in COFLEET_TEST_OSRM_BIN or on PATH: see docs/contributing.md")
    return Path(found)


def _build(extract, profile, *options):
    graph = extract.with_name("roads.osrm")
    for command in (
        [_program("osrm-extract"), extract, "--profile", profile.name, *options],
        [_program("osrm-contract"), graph],
    ):
        # In the profile's folder, since OSRM cannot read a path with a space in it.
        done = subprocess.run(
            command, cwd=profile.parent, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
    return graph


def _town_xml():
    ids = {place: number for number, place in enumerate([*TOWN, *ISLAND, *PRIVATE_ROAD], 1)}
    nodes = [f'<node id="{ids[place]}" lat="{place.lat}" lon="{place.lon}"/>' for place in ids]
    ways = [
        f'<way id="{number}"><nd ref="{ids[start]}"/><nd ref="{ids[end]}"/>'
        f'<tag k="oneway" v="{"yes" if start.lat == end.lat == TOWN[0].lat else "no"}"/></way>'
        for number, (start, end) in enumerate([*_streets(TOWN), *_streets(ISLAND), PRIVATE_ROAD], 1)
    ]
    return "\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"])


def _streets(corners):
    for axis in (0, 1):
        for line in sorted({place[axis] for place in corners}):
            yield from pairwise(place for place in corners if place[axis] == line)
