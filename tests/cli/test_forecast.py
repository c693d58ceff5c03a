"""`cofleet forecast`, on a town whose answer can be worked out by hand."""

import json

from typer.testing import CliRunner

from app.cli.main import command_line
from tests.scheme import household, request, trip


def test_it_prices_three_fleets_and_gives_the_same_twice(tmp_path):
    files = {
        "households": [household("h1", 0, "c"), household("<h2>", 0, "c")],
        "trips": [
            trip("t1", "h1", 0, 6, "08:00", 1200),
            trip("t2", "<h2>", 0, -20, "08:00", 1200),
        ],
        "requests": [request(0, "13:00", "14:00", request_id=f"r{n}") for n in range(4)],
        "tariff": {"currency": "EUR", "per_hour_minor": 100, "vehicle_day_cost_minor": 1000},
    }
    for name, content in files.items():
        (tmp_path / name).write_text(json.dumps(content))
    arguments = [f"{tmp_path}/households", f"{tmp_path}/trips", "--days=2", "--seeds=2"]
    arguments += [f"--{name}={tmp_path / name}" for name in ("requests", "tariff")]

    def forecast(*more):
        result = CliRunner().invoke(
            command_line(["forecast"]), ["forecast", *arguments, f"--out={tmp_path}/out", *more]
        )
        assert result.exit_code == 0, result.output
        return json.loads((tmp_path / "out/summary.json").read_text())

    summary = forecast("--garage-days=0")
    assert summary == forecast("--garage-days=0")
    assert (summary["trips"], summary["requests"], summary["rentals_booked"]) == (4, 8, 4)
    for name, vehicles, lost in (("fewer", 1, 2), ("advised", 2, 0), ("more", 3, 0)):
        fleet = summary["fleets"][name]
        assert (fleet["vehicles"], fleet["trips_lost"]["high"]) == (vehicles, lost)
        own = fleet["households"][0]
        assert own["yearly_cost_minor"]["median"] == 365 * vehicles * 900 / 2
        assert own["yearly_owning_minor"] == 365 * 1000
    assert "&lt;h2&gt;" in (tmp_path / "out/report.html").read_text()
    always_out = forecast("--garage-days=365", "--seeds=1")["fleets"]["advised"]
    assert (always_out["trips_lost"]["low"], always_out["yearly_income_minor"]["high"]) == (4, 0)
