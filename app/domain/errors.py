"""Failures that a user can act on. Commands and endpoints show them without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass


class CofleetError(Exception):
    """The base of all errors whose message is written for the user."""


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing wrong with the input, and where it is."""

    message: str
    file: str | None = None
    row: int | None = None
    field: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        where = ", ".join(part for part in (self.file, row, self.field) if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(CofleetError):
    """Bad input, with all the faults that were found in it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RouterError(CofleetError):
    """The routing server gave no usable answer. Drive times are never guessed in its place."""


class StoreError(Exception):
    """The store failed, and the snapshot that was being read is of no more use."""


class ConstraintError(StoreError):
    """The store refused a write that no sound decision makes, such as an overlap."""


class StoreUnavailableError(StoreError):
    """The store cannot be used just now. A commit that was under way may or may not be made."""

    def __init__(self, cause: str, detail: str, part: str = "postgres") -> None:
        super().__init__(cause, detail, part)
        self.cause, self.detail, self.part = cause, detail, part


class OutdatedError(Exception):
    """What a slow step, such as a solve, was based on has changed since. It must be taken again."""
