"""The limits that keep a small file from taking much memory or time, and their errors."""

from app.domain.errors import Fault
from app.files.source import TooLarge

MAX_ROW_CHARACTERS = 1_000_000
# The `csv` module's own limit.
MAX_CELL_CHARACTERS = 131_072
# A spreadsheet may save its whole grid, with empty rows to the end.
MAX_EMPTY_ROWS = 1 << 20


def too_large(file: str, max_bytes: int) -> TooLarge:
    """Return the error for a file that unpacks to more than the limit."""
    message = f"unpacks to more than {max_bytes // 10**6:,} MB: split it into smaller parts"
    return TooLarge([Fault(message, file)])


def row_too_long(file: str, row: int | None) -> TooLarge:
    """Return the error for a row that is longer than the limit."""
    return TooLarge([Fault(f"a row has more than {MAX_ROW_CHARACTERS:,} characters", file, row)])
