import json
from pathlib import Path

import pytest

from tests.cli.town_files import cofleet

FILES = [Path(__file__).parents[2] / "examples" / name for name in ("households.csv", "trips.csv")]


def test_each_clusters_shares_add_up_to_its_planned_fleet(tmp_path):
    def written(command):
        out = tmp_path / f"{command}.json"
        result = cofleet(command, *FILES, "--out", out, timezone="Europe/Zurich")
        assert result.returncode == 0, result.stderr
        return json.loads(out.read_text())

    shares = written("shares")["households"]
    for cluster in written("plan")["clusters"]:
        own = [each for each in shares if each["cluster_id"] == cluster["id"]]
        assert [each["household_id"] for each in own] == cluster["households"]
        assert sum(each["vehicles_share"] for each in own) == pytest.approx(cluster["fleet_size"])
        assert all(0 < each["vehicles_share"] <= each["vehicles_alone"] for each in own)
