import json

import pytest

from app.domain.places import Place
from app.files.inputs import ReadOptions, TooManyRows, Upload, read_households
from tests.files.samples import HOUSEHOLDS, households, only_fault, requests

ROWS = [
    {"household_id": "007", "lat": -33.4, "lon": -70.6, "members": 3, "vehicles_owned": 1}
    | {"cluster_id": "Ñuñoa"},
    {"Cars": 0, "home": {"lng": "-70.615", "lat": -33.412}, "members": 2, "id": "h2"}
    | {"cluster_id": None},
]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(ROWS, indent=2),
        json.dumps(ROWS, ensure_ascii=False).encode("utf-16"),
        json.dumps({"count": 2, "households": ROWS}),
        "\n".join(map(json.dumps, ROWS)),
    ],
)
def test_json_reads_as_the_clean_file(content):
    read = households(content)
    assert (read.items, read.rows) == (households(HOUSEHOLDS).items, [1, 2])


def test_an_empty_array_is_no_rows():
    assert households("[]").items == households('{"households": []}').items == []


def test_a_long_numeric_id_keeps_every_digit():
    assert households(f'[{{"id": {"9" * 30}, "lat": 1, "lon": 2}}]').items[0].id == "9" * 30


def test_a_key_may_first_appear_far_down():
    rows = [{"id": number, "lat": 1, "lon": 2} for number in range(1500)]
    rows[1200]["members"] = 4
    read = households(json.dumps(rows))
    assert [item.id for item in read.items if item.members] == ["1200"]


def test_places_may_be_nested():
    row = {"id": "r", "origin": {"lat": 1, "lon": 2}, "destination": {"lat": 1.1, "lon": 2}}
    row |= {"earliest_departure": 1902052800, "latest_arrival": "2030-04-11T00:00Z"}
    (request,) = requests(json.dumps([row])).items
    assert request[1:4] == (Place(1, 2), Place(1.1, 2), 1902052800)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[{"id": "a", "lat": 1, "lon": 2}', "not valid JSON"),
        ('[{"id": "a", "lat": 1, "lon": 2}] []', "not valid JSON"),
        ('[{"id": "a", "lat": NaN, "lon": 2}]', "not a number"),
        ('[{"id": "a", "lat": true, "lon": 2}]', "not a number"),
        ('[{"id": ["a"], "lat": 1, "lon": 2}]', "is a list"),
        ('[{"id": "a", "lat": 1, "lat": 3, "lon": 2}]', "twice"),
        ('[{"id": "\\ud800", "lat": 1, "lon": 2}]', "control character"),
        ("[[1, 2]]", "not an object"),
        ('{"a": [{}], "b": [{}]}', "several arrays"),
        pytest.param("[" * 100_000, "too deeply", id="deep arrays"),
        pytest.param("[" + '{"a":' * 30 + "1" + "}" * 30 + "]", "too deeply", id="deep objects"),
    ],
)
def test_bad_json_names_its_cause(content, cause):
    assert cause in only_fault(households, content).message


def test_rows_are_bounded_before_the_whole_array_is_parsed():
    with pytest.raises(TooManyRows):
        households("[" + "{}," * 5000 + "broken", max_rows=10)


def test_a_list_in_an_incidental_column_costs_only_that_column():
    rows = [{"id": "a", "weight": 3}, {"id": "b", "weight": [1, 2], "person": ["p", "q"]}]
    content = json.dumps([row | {"lat": 1, "lon": 2} for row in rows])
    read = households(content)
    assert [(each.id, each.weight) for each in read.items] == [("a", None), ("b", None)]
    assert ["'weight' was not read" in warning for warning in read.warnings] == [True]
    assert "is a list" in only_fault(households, content, columns=(("weight", "weight"),)).message


@pytest.mark.parametrize("name", ["homes.json", "homes.txt"])
@pytest.mark.parametrize("before", ["```json\n", "Here it is:\r\n\r\n```\r\n"])
def test_json_in_a_markdown_code_block_is_told_so(name, before):
    file = Upload(name, f"{before}{json.dumps(ROWS, indent=2)}\n```\n".encode())
    assert "Markdown code block" in only_fault(read_households, file, ReadOptions()).message
