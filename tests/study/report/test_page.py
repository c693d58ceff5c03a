import csv
import json
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from app.domain.trips import Household
from app.study import names
from app.study.assumptions import Assumptions
from app.study.run import write_study
from app.study.survey import Provenance
from tests.needs import unavailable
from tests.study.surveys import HOME, study_of, survey_of, trip

SCRIPT, FORMULA, MATHS = "<script>document.title='run'</script>", "=1+1", "$x^$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    households = [Household(each, HOME, 2, 2, SCRIPT + MATHS, 50) for each in (FORMULA, "b")]
    trips = [
        trip(SCRIPT, FORMULA, 0, passengers=3, purpose=SCRIPT),
        trip(MATHS, "b", 0, passengers=3),
        trip(FORMULA, "b", 0, passengers=9),
        trip("errand", "b", 9000, essential=False),
    ]
    folder = tmp_path_factory.mktemp("study")
    study = study_of(
        survey_of(trips, households),
        provenance=Provenance(files=(SCRIPT,), skipped=(SCRIPT,), warnings=(SCRIPT,)),
        assumptions=Assumptions(currency=SCRIPT),
        take_up_percents=(50,),
        sweep_sizes=(1, 2),
        sweep_flex_min=(0,),
    )
    write_study(study, folder)
    return folder


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_report_opens_offline_with_the_answer_first_and_ids_as_text(folder):
    if not (chromium := shutil.which("chromium")):
        unavailable("chromium is not on PATH")
    address = (folder / "report.html").as_uri()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(address)

        assert fetched == [address]
        assert page.locator("script").count() == 0
        assert page.inner_text(".headline") == (
            "2 self-driving cars could make 3 of these 4 trips. Plan on 2. "
            "The households own 4 today."
        )
        assert f"Cluster {SCRIPT}{MATHS} on" in page.inner_text("body")
        assert page.locator("figure svg").count() == 7
        ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
        assert len(set(ids)) == len(ids)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        cut_off = "all => all.filter(each => each.getBoundingClientRect().right > 390).length"
        assert page.eval_on_selector_all("table, figure svg", cut_off) == 0
        for words in ("were left out", f"misread. {SCRIPT}", "One survey day understates a week"):
            assert words in page.inner_text(".answer")
        assert "--" not in page.inner_text("body")


def test_the_schedule_accounts_for_every_trip_and_runs_no_formula(folder):
    rows = [row for row in rows_of(folder / "schedule.csv") if row["scenario"] == "shared"]

    assert [(row["trip_id"], row["served_by"], bool(row["reason"])) for row in rows] == [
        (SCRIPT, "own_fleet", False),
        (MATHS, "own_fleet", False),
        (f"'{FORMULA}", "none", True),
        ("errand", "idle_time", False),
    ]


@pytest.mark.parametrize("prefix", ["", "advised-"])
def test_the_tables_agree_with_the_summary(folder, prefix):
    summary = json.loads((folder / "summary.json").read_text())
    scenarios = (summary["range"]["cases"]["on_time"] if prefix else summary)["scenarios"]
    fleets = rows_of(folder / f"{prefix}fleets.csv")

    for row in rows_of(folder / f"{prefix}scenarios.csv"):
        own = [int(each["fleet_size"]) for each in fleets if each["scenario"] == row["scenario"]]
        stated = scenarios.pop(row["scenario"])["essential_vehicles"]
        assert sum(own) == int(row["essential_vehicles"]) == stated
    assert scenarios == {}


def test_every_file_written_is_one_that_inputs_are_guarded_against(folder):
    assert {path.name for path in folder.iterdir()} == set(names.ALL)


def test_geojson_puts_longitude_first(folder):
    features = json.loads((folder / "clusters.geojson").read_text())["features"]

    assert [each["properties"].get("household_id") for each in features] == [None, FORMULA, "b"]
    assert {tuple(each["geometry"]["coordinates"]) for each in features} == {(8, 50)}


@pytest.mark.parametrize(
    ("owned", "changes", "words"),
    [
        ((None, None), {}, "does not say how many cars"),
        ((3, None), {}, "Only 1 said how many cars they own: 3"),
        ((3, None), {}, 'own <a href="#data">about</a> 6 today'),
        ((3, None, None), {}, "Only 1 said how many cars they own: 3 in all. </p>"),
        ((0, 0), {}, "The households own 0 today"),
        ((1, 1), {"essential": False}, "No trip counts as essential"),
        ((1, 1), {"destination": HOME}, "would drive 0 km"),
        ((1, 1), {"passengers": 9}, "could make 0 of these"),
    ],
)
def test_a_thin_survey_gets_an_honest_report(tmp_path, owned, changes, words):
    households = [Household(f"h{n}", HOME, vehicles_owned=each) for n, each in enumerate(owned)]
    survey = survey_of([replace(trip("t", "h0", 0), **changes)], households)

    write_study(study_of(survey), tmp_path)

    assert words in " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
