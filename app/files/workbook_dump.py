"""A script that turns the workbook on its input into lines of JSON: a sheet's name, then its rows.

A few kilobytes of xlsx can ask for terabytes, by compression, by one far cell or by a long string
that every cell shares, and the parser then aborts its process. So it gets a process of its own.
"""

import contextlib
import io
import json
import sys
from datetime import date, datetime, time, timedelta

MEMORY_BYTES = 1 << 30
UNREADABLE = 3
_HALF_SECOND = timedelta(milliseconds=500)


def _text(cell: object) -> str:
    """Times are stored as fractions of a day, so they are rounded to the second."""
    match cell:
        case float() if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        case datetime():
            return (cell + _HALF_SECOND).isoformat(timespec="seconds")
        case date():
            return f"{cell}T00:00:00"
        case time():
            hours, minutes, seconds = cell.hour, cell.minute, cell.second + cell.microsecond / 1e6
            return _text(timedelta(hours=hours, minutes=minutes, seconds=seconds))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _dump(content: bytes) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        print(json.dumps(about.name))
        for row, values in enumerate(sheet.iter_rows(), 1):
            cells = [value if isinstance(value, str) else _text(value) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                print(json.dumps([row, cells]))


def _main() -> None:
    from python_calamine import CalamineError

    if sys.platform != "win32":
        import resource

        for limit, most in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_FSIZE, MEMORY_BYTES),
            (resource.RLIMIT_AS, MEMORY_BYTES),
        ):
            # Refused when the limit is lower already, and for memory on macOS.
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (most, most))
    try:
        _dump(sys.stdin.buffer.read())
    except (CalamineError, OverflowError) as error:
        # The parser's own bound on cells has no class of error to itself.
        sys.exit(1 if "limit exceeded" in str(error) else UNREADABLE)


if __name__ == "__main__":
    _main()
