"""`cofleet inspect`, and the file of options that it proposes."""

import pytest
from typer.testing import CliRunner

from app.cli.main import command_line
from app.domain.errors import InputError

HOUSEHOLDS = "Hogar;CasaCoordX;CasaCoordY;Factor\n1;428000;5539000;61,5\n2;428100;5539000;70,0\n"
TRIPS = (
    "Hogar;Persona;Viaje;Modo;OrigenCoordX;OrigenCoordY;DestinoCoordX;DestinoCoordY;Fecha;HoraIni\n"
    "1;1;1;1;428000;5539000;428000;5544000;14-03-2012;7:30\n"
    "2;1;1;1;428100;5539000;428000;5544000;22-08-2012;7:30\n"
    "2;2;1;9;428100;5539000;428000;5544000;22-08-2012;9:30\n"
)


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.csv").write_text(HOUSEHOLDS)
    (tmp_path / "t.csv").write_text(TRIPS)

    def run(flags):
        arguments = ["inspect", *flags.split()]
        result = CliRunner().invoke(command_line(["inspect"]), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return " ".join(result.output.split())

    return run


def test_the_proposed_options_read_the_survey_and_flags_add_to_them(inspect):
    first = inspect("h.csv t.csv --crs 25832 --timezone Europe/Berlin --out survey.toml")
    assert "Modo passed over; mode? 1, 9" in first
    assert "cannot be read" in first

    second = inspect("h.csv t.csv --options survey.toml")
    assert "trips 3, of which 3 essential; dates 2" in second
    assert ("--one-day" in second, "--modes" in second) == (True, True)

    third = inspect("h.csv t.csv --options survey.toml --one-day --modes 1 --out all.toml")
    assert "warning" not in third
    assert "trips 2, of which 2 essential; dates 1" in inspect("h.csv t.csv --options all.toml")


def test_one_file_is_described_as_the_kind_that_it_fits(inspect):
    assert "HoraIni passed over; depart? 7:30, 9:30" in inspect("t.csv")


@pytest.mark.parametrize(
    ("text", "told"),
    [("mode = 1", "not a reading option"), ('one-day = "no"', "true or false"), ("= 1", "TOML")],
)
def test_a_bad_file_of_options_is_refused(inspect, tmp_path, text, told):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=told):
        inspect("h.csv --options bad.toml")
