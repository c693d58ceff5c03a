"""Failures that a user can act on. Commands and routes show them without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass


class CofleetError(Exception):
    """Its message is written for the user."""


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
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RouterError(CofleetError):
    """The source of drive times gave no usable answer. Nothing may be guessed in its place."""
