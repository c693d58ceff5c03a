"""Finding households in files that list persons or trips, such as MATSim's outputs."""

from app.files.parsing.geometry import put_coordinates
from app.files.parsing.locations import name_of
from app.files.parsing.table import Table
from app.files.parsing.values import NO_VALUE, tidy
from app.files.purposes import Purposes

_PLACE = ("lat", "lon", "zone")


def keep_one_row_each(table: Table) -> dict[str, str]:
    """Reduce a table of persons or trips to the first row of each household.

    A person with no household is a household of one. Returns each person's household.
    """
    persons = [tidy(text) for text in table.texts("person_id")]
    given = [tidy(text) for text in table.texts("household_id")]
    ids = [
        person if household in NO_VALUE and person else household
        for person, household in zip(persons, given, strict=True)
    ]
    if not table.has("household_id"):
        table.warnings.append(
            "The file names persons and no households, so each person counts as a household. If a "
            "column names the household, set --column household_id=HEADER"
        )
    table.put("household_id", ids, table.headers.get("person_id"))
    rows = range(len(table))
    if table.has("origin_purpose"):
        rows_at_home = _put_homes(table)
        firsts = {ids[index]: index for index in (*reversed(rows), *reversed(rows_at_home))}
    else:
        firsts = {ids[index]: index for index in reversed(rows)}
    table.notes["further rows of a household that is already listed, passed over"] += len(
        table
    ) - len(firsts)
    table.keep([firsts[ids[index]] == index for index in rows])
    return dict(zip(persons, ids, strict=True)) if table.has("person_id") else {}


def _put_homes(table: Table) -> list[int]:
    """Make the end of each trip that is at home its place, and return the rows that have one.

    Other rows get their origin, which serves for someone who is never at home.
    """
    leaves, reaches = (
        Purposes(list(map(tidy, table.texts(name))), table.options)
        for name in ("origin_purpose", "purpose")
    )
    for side in ("origin", "destination"):
        put_coordinates(table, side)
    rows = range(len(table))
    ends_there = [reaches.is_home(index) and not leaves.is_home(index) for index in rows]
    for word in _PLACE:
        origin, destination = name_of("origin", word), name_of("destination", word)
        if table.has(origin):
            ends = zip(table.texts(origin), table.texts(destination), ends_there, strict=True)
            texts = [end if is_end else start for start, end, is_end in ends]
            table.put(word, texts, table.headers[origin])
    return [index for index in rows if leaves.is_home(index) or ends_there[index]]
