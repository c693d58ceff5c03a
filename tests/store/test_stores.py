"""What both stores must do alike. Conflicts between commands are in tests/service/transaction."""

from random import Random

import pytest

from app.domain.errors import ConstraintError
from app.repositories.store import Changes, Name
from app.repositories.tables import (
    NOT_NULL,
    Condition,
    Writes,
    above,
    among,
    at_least,
    below,
    between,
    if_given,
)

pytestmark = pytest.mark.both_stores


@pytest.fixture
def store(scheme):
    return scheme.context.store


def commit(store, write, **more):
    """Commit what `write` adds, and say whether that was a conflict."""
    write(writes := Writes())
    parts = [(each, [0] * len(each.rows)) for each in writes.made]
    return bool(store.commit(Changes(None, "token", [0], parts)._replace(**more)).lost)


def find(store, table, only="", order="", limit=None, **where):
    with store.snapshot() as tables:
        return [tuple(row) for row in tables.find(table, only, order, limit, **where)]


def home(key, members=None, cluster_id=None):
    return {"id": key, "home_lat": 1.5, "home_lon": 2, "members": members, "cluster_id": cluster_id}


def add(store, *rows, table="households"):
    return commit(store, lambda it: it.insert(table, rows))


CONDITIONS = {
    3: lambda it: it == 3,
    None: lambda it: it is None,
    if_given(None): lambda it: True,
    NOT_NULL: lambda it: it is not None,
    above(3): lambda it: it is not None and it > 3,
    below(3): lambda it: it is not None and it < 3,
    at_least(3): lambda it: it is not None and it >= 3,
    between(2, 4): lambda it: it in (2, 3, 4),
    Condition("<>", 3): lambda it: it not in (3, None),
}


def test_each_condition_finds_the_rows_that_it_should(store):
    rng = Random(0)
    rows = [home(f"h{n:02}", rng.choice([None, *range(6)]), rng.choice("ab")) for n in range(40)]
    add(store, *rows)
    cases = [
        *CONDITIONS.items(),
        (among([1, 5]), lambda it: it in (1, 5)),
        (among([]), lambda _: 0),
    ]
    for condition, holds in cases:
        wanted = [(it["id"],) for it in rows if holds(it["members"]) and it["cluster_id"] == "a"]
        assert find(store, "households", "id", "id", members=condition, cluster_id="a") == wanted


def test_ids_are_ordered_by_their_bytes_and_a_page_is_cut_after_sorting(store):
    add(store, *(home(key, len(key)) for key in ("b", "é", "B", "a b", "ab")))
    assert find(store, "households", "id", "id", 4) == [("B",), ("a b",), ("ab",), ("b",)]
    assert find(store, "households", "id", "-members id", 3) == [("a b",), ("ab",), ("B",)]


def test_totals_count_and_add_up_by_group(store):
    add(store, home("1", 2, "a"), home("2", 3, "a"), home("3", None, "b"))
    with store.snapshot() as tables:
        assert tables.totals("households", by="cluster_id") == {("a",): 2, ("b",): 1}
        assert tables.totals("households", of="members") == {(): 5}
        assert tables.totals("households", cluster_id="none") == {(): 0}


def test_lists_are_searched_for_a_member(store):
    add(store, {"id": "c", "input_version": 1}, table="clusters")
    owners = [["a"], ["a", "b"], []]
    rows = [
        {"cluster_id": "c", "since": n, "fleet_size": 1, "household_ids": it}
        for n, it in enumerate(owners)
    ]
    add(store, *rows, table="ownership")
    for condition, wanted in (("holds", "b"), [1]), (("holds any", ["a", "z"]), [0, 1]):
        found = find(store, "ownership", "since", "since", household_ids=Condition(*condition))
        assert found == [(each,) for each in wanted]


def test_a_snapshot_does_not_see_later_commits(store):
    add(store, home("kept", 1), home("gone", 1))

    def change(writes):
        writes.update("households", [{"id": "kept", "members": 2}])
        writes.delete("households", [{"id": "gone"}])
        writes.insert("households", [home("new", 1)])

    with store.snapshot() as tables:
        before = tables.find("households", "id", "id", members=1)
        assert not commit(store, change)
        assert tables.find("households", "id", "id", members=1) == before == [("gone",), ("kept",)]
    assert find(store, "households", "id members", "id") == [("kept", 2), ("new", 1)]


MISSES = {
    "a key that is taken": lambda it: it.insert("households", [home("h")]),
    "a row that is gone": lambda it: it.update("households", [{"id": "other", "members": 1}]),
    "a row that has changed": lambda it: it.update(
        "households", [{"id": "h", "members": 1, "was_members": 5}], expect="members"
    ),
    "an exact delete": lambda it: it.delete("households", [{"id": "other"}], is_exact=True),
    "a parent that is gone": lambda it: it.upsert(
        "places", [{"household_id": "other", "name": "x", "lat": 0, "lon": 0}]
    ),
}


@pytest.mark.parametrize("miss", MISSES)
def test_a_write_that_misses_is_a_conflict_and_takes_the_others_with_it(store, miss):
    add(store, home("h", 2))
    assert commit(store, lambda it: (it.insert("households", [home("with it")]), MISSES[miss](it)))
    assert find(store, "households", "id members") == [("h", 2)]


def test_writes_see_those_before_them_and_fill_in_defaults(store):
    def write(writes):
        for _ in range(2):
            writes.increment("clusters", [{"id": "c", "input_version": 2}])
        writes.upsert("clusters", [{"id": "d", "input_version": 1}])
        writes.update_all("clusters", {"planned_at": 7}, input_version=above(3), planned_at=None)
        writes.update_any("clusters", [{"id": "none", "planned_at": 1}], by="id")

    assert not commit(store, write)
    only = "id input_version plan_version planned_at"
    assert find(store, "clusters", only, "id") == [("c", 4, 0, 7), ("d", 1, 0, None)]


def test_a_row_takes_its_children_with_it(store):
    add(store, home("h"))
    add(store, {"household_id": "h", "name": "work", "lat": 0, "lon": 0}, table="places")
    assert not commit(store, lambda it: it.delete_all("households", id="h"))
    assert find(store, "places") == []


def test_a_missing_value_is_a_fault_and_no_conflict(store):
    with pytest.raises(ConstraintError):
        add(store, home("h") | {"home_lat": None})


def test_a_name_conflicts_only_with_a_later_mark_of_that_name(scheme, store):
    with scheme.context.reading() as snapshot:
        head = snapshot.scheme.head

    def marking(key, name):
        names = {"read_at": head, "required": [Name(name, 0)], "marked": [Name(name, 0)]}
        return commit(store, lambda it: it.insert("households", [home(key)]), **names)

    assert [marking("1", "a"), marking("2", "b"), marking("3", "a")] == [False, False, True]
    another_history = {"read_at": head._replace(token="other")}
    assert commit(store, lambda it: it.insert("households", [home("4")]), **another_history)


def test_computed_columns_agree_with_what_is_stored(scheme, store):
    held = scheme.commuters(0).book(6, "10:00", "11:00", hold=True)
    ((start, due_at, ends_at),) = find(store, "rentals", "starts_at due_at ends_at", id=held["id"])
    assert ends_at == start + 3600
    assert find(store, "scheme", "next_due_at prices") == [(due_at, None)]
    assert find(store, "clusters", "unplanned") == [(0,)]
    assert find(store, "vehicles", "progress delays") == [(None, None)]
