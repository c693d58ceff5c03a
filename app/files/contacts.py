"""Reading the people of a households file, from its columns `email` and `name`."""

import re

from app.domain.addresses import mail_address
from app.domain.trips import Contact
from app.files.parsing.table import Table
from app.files.parsing.values import NO_VALUE, tidy

_LONGEST_NAME = 200
# A terminal's colour codes, and other control characters.
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")


def lists_people(table: Table) -> bool:
    """Say whether a household has several rows, which differ in their address but not in home."""
    rows = list(zip(*map(table.texts, ("household_id", "lat", "lon", "email")), strict=True))
    households, homes = {each[0] for each in rows}, {each[:3] for each in rows}
    return table.has("email") and len(homes) == len(households) < len(set(rows)) == len(rows)


def read_contacts(table: Table) -> list[Contact]:
    """Return a contact for each address. One cell may hold several, with semicolons between.

    No plan depends on them, so a bad one is a warning and not a fault.
    """
    contacts, bad_rows = [], []
    cells = zip(table.rows, *map(table.texts, ("household_id", "email", "name")), strict=True)
    for row, household_id, emails, names in cells if table.has("email") else ():
        addresses = [
            each for each in re.split(r"[;,\s]+", emails) if emails not in NO_VALUE and each
        ]
        named = [
            " ".join(_CONTROLS.sub(" ", it).split())[:_LONGEST_NAME] for it in names.split(";")
        ]
        for at, text in enumerate(addresses):
            name = named[at] if len(named) == len(addresses) else None
            try:
                contacts.append(Contact(tidy(household_id), mail_address(text), name or None))
            except ValueError:
                bad_rows.append(row)
    if bad_rows:
        table.warnings.append(
            f"Row {bad_rows[0]} has something under `email` that is no mail address, and nobody "
            f"was added for it. Rows like that: {len(set(bad_rows)):,}"
        )
    return contacts
