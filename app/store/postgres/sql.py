"""The SQL for repositories' queries and writes. Only names from `tables.py` ever enter its text.

A write's rows travel as one JSON parameter, so a statement is the same for any number of them.
"""

from functools import cache
from typing import Any

from sqlalchemy.dialects import postgresql

from app.repositories.tables import Operator, Values, Write, conditions
from app.store.tables import COMPUTED, metadata, selected

_DIALECT: Any = postgresql.dialect()  # type: ignore[no-untyped-call]
_TESTS: dict[Operator, str] = {
    "between": "{column} BETWEEN %s AND %s",
    "in": "{column} = ANY({value})",
    "null": "{column} IS NULL",
    "not null": "{column} IS NOT NULL",
    "holds": "{column} @> ARRAY[%s::text]",
    # Each is looked up in the index, since `&&` may compare every row with every value.
    "holds any": """ctid = ANY(ARRAY(
        SELECT own.ctid FROM unnest(%s::text[]) AS member,
        LATERAL (SELECT ctid FROM {table} WHERE {column} @> ARRAY[member] OFFSET 0) AS own
    ))""",
}


def select(table: str, only: str, order: str, limit: int | None, where: Values) -> tuple[str, Any]:
    """Return a query's text and its parameters."""
    tests, parameters = _where(table, where)
    head, tail = _selecting(table, only, order)
    return head + tests + tail + ("" if limit is None else f" LIMIT {limit:d}"), parameters


def totals(table: str, of: str, by: str, where: Values) -> tuple[str, Any]:
    """Return the text and parameters of a query for the columns `by`, and a total."""
    tests, parameters = _where(table, where)
    groups = [_column(table, each) for each in by.split()]
    total = f"coalesce(sum({_column(table, of)}), 0)::bigint" if of else "count(*)"
    grouping = f" GROUP BY {', '.join(groups)}" if groups else ""
    return f"SELECT {', '.join([*groups, total])} FROM {table}{tests}{grouping}", parameters


def _where(table: str, where: Values) -> tuple[str, tuple[Any, ...]]:
    tests: list[str] = []
    parameters: list[Any] = []
    for column, (operator, value) in conditions(where).items():
        if isinstance(value, bool):
            # Written out, so that a partial index can be used.
            tests.append(_test(table, column, operator, str(value)))
            continue
        tests.append(_test(table, column, operator, "%s"))
        parameters += value if operator == "between" else [] if value is None else [value]
    return (f" WHERE {' AND '.join(tests)}" if tests else ""), tuple(parameters)


@cache
def _test(table: str, column: str, operator: Operator, value: str) -> str:
    text = _TESTS.get(operator, f"{{column}} {operator} {{value}}")
    return text.format(table=table, column=_column(table, column), value=value)


def _column(table: str, name: str) -> str:
    computed = COMPUTED.get((table, name))
    return f"({computed})" if computed else f"{table}.{metadata.tables[table].c[name].name}"


@cache
def _selecting(table: str, only: str, order: str) -> tuple[str, str]:
    columns = ", ".join(f"{_column(table, it)} AS {it}" for it in selected(table, only))
    keys = (_column(table, it.lstrip("-")) + " DESC" * (it[0] == "-") for it in order.split())
    return f"SELECT {columns} FROM {table}", f" ORDER BY {', '.join(keys)}" if order else ""


def statement(write: Write) -> str:
    """Return the statement that makes a write, given its rows' JSON as `$1`."""
    return _statement(write._replace(rows=()), tuple(write.rows[0]))


@cache
def _statement(write: Write, members: tuple[str, ...]) -> str:
    table, stored = write.table, metadata.tables[write.table]
    tested = {member: (column, operator) for column, operator, member in write.where}

    def declared(member: str) -> str:
        column, operator = tested.get(member, (member, "="))
        kind = stored.c[column].type.compile(_DIALECT).partition(" COLLATE")[0]
        return f"{member} {kind}{'[]' * (operator == 'in')}"

    columns = ", ".join(map(declared, members))
    given = f"json_to_recordset($1::json) AS new({columns})"
    tests = [_test(table, column, it, f"new.{member}") for column, it, member in write.where]
    where = f"WHERE {' AND '.join(tests)}" if tests else ""
    keys = stored.primary_key.columns.keys()
    insert = f"INSERT INTO {table} ({', '.join(members)}) SELECT * FROM {given}"

    def setting(form: str, but: Any) -> str:
        return "SET " + ", ".join(f"{it} = {form.format(it)}" for it in members if it not in but)

    update = f"UPDATE {table} {{}} FROM {given} {where}"
    on_conflict = f"{insert} ON CONFLICT ({', '.join(keys)}) DO UPDATE"
    return {
        "insert": insert,
        "upsert": f"{on_conflict} {setting('excluded.{}', keys)}",
        "increment": f"{on_conflict} {setting(table + '.{0} + excluded.{0}', keys)}",
        "append": update.format(setting(table + ".{0} || new.{0}", tested)),
        "update": update.format(setting("new.{}", tested)),
        "delete": f"DELETE FROM {table} USING {given} {where}",
    }[write.verb]
