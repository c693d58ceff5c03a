import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.errors import InputError
from app.domain.places import Place
from app.domain.trips import Household
from app.files.inputs import ReadOptions, TooManyRows, Upload, read_households
from tests.files.samples import (
    HOUSEHOLDS,
    LOCAL,
    OUT,
    WINDOW,
    households,
    only_fault,
    requests,
    trips,
    trips_file,
)

CLEAN = [
    Household("007", Place(-33.4, -70.6), 3, 1, "Ñuñoa"),
    Household("h2", Place(-33.412, -70.615), 2, 0, None),
]
HEADER, FIRST, SECOND = HOUSEHOLDS.splitlines()
VARIANTS = {
    "clean": HOUSEHOLDS,
    "tabs": HOUSEHOLDS.replace(",", "\t"),
    "pipes": HOUSEHOLDS.replace(",", "|"),
    "decimal commas": HOUSEHOLDS.replace(",", ";").replace(".", ","),
    "excel's hint": "sep=;\n" + HOUSEHOLDS.replace(",", ";"),
    "windows lines": HOUSEHOLDS.replace("\n", "\r\n") + "\x1a",
    "old mac lines": HOUSEHOLDS.replace("\n", "\r"),
    "spaces": HOUSEHOLDS.replace(",", " \u00a0, "),
    "empty rows": f"\n{HEADER}\n,,,,,\n{FIRST}\n\n{SECOND}\n  \n",
    "title": f"[Draft] Survey; wave 2\nby household, lat and lon\n\n{HOUSEHOLDS}",
    "extra column": f'note,{HEADER}\n"a\nb, c, d, e, f, g, h, i",{FIRST}\n,{SECOND}',
    "joined files": f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}",
    "aliases": f"HH ID,Latitude (WGS84),LNG,Household Size,Cars,Cluster\n{FIRST}\n{SECOND}",
    "kept as text": HOUSEHOLDS.replace("007", '="007"'),
    "from R": f"{HEADER}\n{FIRST}\n{SECOND}NA",
    "from pandas": HOUSEHOLDS.replace(",3,1,", ",3.0,1.0,"),
    "typeset minus": HOUSEHOLDS.replace("-", "\u2212"),
    "hemispheres": HOUSEHOLDS.replace("-33.4,-70.6,", "33°24'S,70.6 W,"),
    "combining accents": HOUSEHOLDS.replace("ñ", "n\u0303"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_as_the_clean_file(name):
    assert households(VARIANTS[name]).items == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(encoding):
    read = households(HOUSEHOLDS.encode(encoding))
    assert (read.items, read.notes) == (CLEAN, {})


def test_a_guessed_code_page_is_named():
    read = households(HOUSEHOLDS.encode("cp1252"))
    assert read.items == CLEAN
    assert "cp1252" in next(iter(read.notes))


def test_a_code_page_with_enough_text_is_recognised():
    names = ["Иванов", "Петров", "Сидорова", "Кузнецов", "Смирнова", "Попов"]
    content = "id,lat,lon\n" + "".join(f"{name},55.7,37.6\n" for name in names)
    assert [item.id for item in households(content.encode("cp1251")).items] == names


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("Dvořák Němec", "cp1250"),
        ("Győr Szűcs", "cp1250"),
        ("Łódź", "cp1250"),
        ("Simões Sørensen Forlì Hélène", "cp1252"),
        ("Müller ¿Qué?", "cp1252"),
    ],
)
def test_a_few_names_tell_central_from_western_europe(names, page):
    content = "id,lat,lon\n" + "".join(f"{name},50,14\n" for name in names.split())
    assert [item.id for item in households(content.encode(page)).items] == names.split()


@pytest.mark.parametrize("header", ["Number of cars", "No. of vehicles", "HHVEHCNT"])
def test_cars_are_counted_under_their_usual_headers(header):
    assert households(f"id,lat,lon,{header}\na,50,14,2").items[0].vehicles_owned == 2


@pytest.mark.parametrize(
    ("name", "page"),
    [("Eskişehir", "cp1254"), ("Müller", "mac_roman"), ("дом", "cp1251"), ("仕事", "cp932")],
)
def test_an_unclear_code_page_is_settled_by_the_option_or_the_charset(name, page):
    content = f"id,lat,lon\n{name},50,20".encode(page)
    assert "--encoding" in only_fault(households, content).message
    assert households(content, encoding=page).items[0].id == name
    labelled = Upload("body", content, f"text/csv; charset={page}")
    assert read_households(labelled, ReadOptions()).items[0].id == name


def test_odd_bytes_in_an_unread_column_do_no_harm():
    assert households(b"id,lat,lon,note\na,50,20,x\x81\x8dy").items[0].id == "a"


def test_rows_are_numbered_as_in_a_spreadsheet():
    assert households(VARIANTS["empty rows"]).rows == [4, 6]


def test_a_mapped_header_beats_the_usual_one():
    content = "hogar,household_id,lat,lon\na,b,1,2"
    assert households(content, columns=(("household_id", "Hogar"),)).items[0].id == "a"


def test_a_missing_column_lists_the_headers_and_the_option():
    fault = only_fault(households, "Survey\nhogar;lat;lon\na;1;2")
    assert (fault.row, fault.field) == (2, "household_id")
    assert "hogar, lat, lon" in fault.message
    assert "--column household_id=" in fault.message


def test_a_repeated_header_is_refused_but_a_lesser_fit_is_not():
    assert "two columns" in only_fault(households, "id,lat,lon,LAT\na,1,2,3").message
    assert households("id,lat (old),y,lat,lon\na,5,6,1,2").items[0].home == Place(1, 2)


def test_a_misspelt_optional_column_is_pointed_out():
    notes = trips(trips_file(f"t,007,{OUT},{WINDOW},no", more=",esential")).notes
    assert any("'esential' was not read; if it is essential" in note for note in notes)


def test_unquoted_decimal_commas_are_not_read_as_shifted_cells():
    fault = only_fault(households, "id,lat,lon\na,33,4,70,6")
    assert (fault.row, "more cells" in fault.message) == (2, True)


def test_an_unclosed_quote_cannot_swallow_rows():
    fault = only_fault(households, 'id,lat,lon,note\na,1,2,"open\nb,1,2,x\n', skip_bad_rows=True)
    assert (fault.row, "quotation mark" in fault.message) == (2, True)


def test_a_header_alone_is_no_rows_and_nothing_is_an_error():
    assert households(HEADER).items == trips(trips_file()).items == []
    assert only_fault(households, "\n").message == "is empty"


def test_a_missing_file_is_named(tmp_path):
    fault = only_fault(read_households, tmp_path / "none.csv", ReadOptions())
    assert fault.file.endswith("none.csv")


def test_rows_and_columns_are_bounded():
    assert len(households(HOUSEHOLDS, max_rows=2).items) == 2
    with pytest.raises(TooManyRows):
        households(HOUSEHOLDS, max_rows=1)
    assert "2,000 columns" in only_fault(households, "a," * 3000).message


JUNK = st.one_of(
    st.text(max_size=8),
    st.text("0123456789-+:/.,eT Z°'\"", max_size=25),
    st.sampled_from(["nan", "1e999", "0001-01-01T00:00+14:00", "9" * 13, "47:59", "\x00", "²"]),
)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.dictionaries(st.integers(0, 12), JUNK, max_size=3), st.booleans(), st.booleans())
def test_junk_gives_sound_trips_or_printable_faults(changes, is_diary, skip):
    content = trips_file(more=",purpose,passengers,essential,date,except_dates")
    if is_diary:
        content = content.replace("earliest_departure,latest_arrival", "depart,arrive")
    good = f"t,007,{OUT},08:00,09:00,work,1,,,"
    cells = [changes.get(index, cell) for index, cell in enumerate(good.split(","))]
    content += f"\nu{good}\n" + ",".join('"' + cell.replace('"', '""') + '"' for cell in cells)
    try:
        read = trips(content, skip_bad_rows=skip, **LOCAL)
    except InputError as error:
        assert all(str(fault).isprintable() for fault in error.faults)
    else:
        assert len(read.items) + len({fault.row for fault in read.skipped}) == 2
        assert all(0 < trip.earliest_departure <= trip.latest_arrival for trip in read.items)


@pytest.mark.parametrize("more", [",mode,Mode", ",Day (out),Day (back)", ",origin,Origin"])
def test_a_repeated_incidental_header_is_passed_over_with_a_warning(more):
    read = trips(trips_file(f"t,007,{OUT},{WINDOW},walk,car", more=more))
    assert read.items == trips(trips_file(f"t,007,{OUT},{WINDOW}")).items
    assert ["two columns" in warning for warning in read.warnings] == [True]


def test_a_repeated_incidental_header_is_refused_if_the_file_needs_it():
    header = "origin_lat,origin_lon,Time (booked),Time (paid)"
    assert requests(f"{header},start,end\n1,2,3,4,{WINDOW}").rows == [2]
    assert "two columns" in only_fault(requests, f"{header}\n1,2,{WINDOW}").message
