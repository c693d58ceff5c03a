"""Dates and amounts as banks write them."""

from datetime import date

import pytest

from app.domain.errors import InputError
from app.files.amounts import read_payments
from app.files.inputs import ReadOptions, Upload


def read(*rows):
    """Return each row's day and amount."""
    content = "\n".join(["date,amount", *rows]).encode()
    found = read_payments(Upload("bank.csv", content, None), ReadOptions(), "EUR")
    return [(each.day, each.amount_minor) for each in found.items]


@pytest.mark.parametrize(
    "rows",
    [
        ("21/04/2030,11.50 EUR", "02/05/2030,3.25-"),
        ("4/21/2030,EUR 11.50", "5/2/2030,(3.25)"),
        ("2030-04-21 14:03:09,11.5", "2030-05-02T09:00:00+02:00,-3.25"),
    ],
)
def test_they_are_read_alike(rows):
    assert read(*rows) == [(date(2030, 4, 21), 1150), (date(2030, 5, 2), -325)]


@pytest.mark.parametrize("row", ["02/05/2030,1", "2030-05-02,1 USD", "2030-05-02,(-1)"])
def test_nothing_is_guessed(row):
    with pytest.raises(InputError):
        read(row)
