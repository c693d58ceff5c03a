"""A script that turns the workbook on its input into lines of JSON: a sheet's name, then its rows.

A few kilobytes of xlsx can ask for terabytes, by compression, by one far cell or by a long string
that every cell shares, and the parser then aborts its process. So it gets a process of its own.
"""

import contextlib
import io
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import product
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse
from zipfile import BadZipFile, ZipFile

MEMORY_BYTES = 1 << 30
UNREADABLE, ROW_TOO_LONG, TOO_MUCH_TEXT = 3, 4, 5
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_HALF_SECOND = timedelta(milliseconds=500)

# By row and then column, both from 1: the digits that a number is padded to.
_Widths = dict[int, dict[int, int]]


def cell_text(cell: object, width: int = 0) -> str:
    """Write a cell's value as text, padding a whole number with zeros to `width`.

    Times are stored as fractions of a day, so they are rounded to the second.
    """
    match cell:
        case int() | float() if cell % 1 == 0 and abs(cell) < 1e15 and type(cell) is not bool:
            return str(int(cell)).zfill(width)
        case datetime():
            return (cell + _HALF_SECOND).isoformat(timespec="seconds")
        case date():
            return f"{cell}T00:00:00"
        case time():
            hours, minutes, seconds = cell.hour, cell.minute, cell.second + cell.microsecond / 1e6
            return cell_text(timedelta(hours=hours, minutes=minutes, seconds=seconds))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _padded_cells(content: bytes, sheet_name: str) -> _Widths:
    """Find the cells whose format pads with zeros, such as 000, which shows 7 as 007.

    The parser gives no formats, so they are read from the workbook's XML.
    """
    widths: _Widths = defaultdict(dict)
    # Older kinds of workbook lack these parts, and the parser reads them all the same.
    with contextlib.suppress(BadZipFile, KeyError), ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            for row, column, shown in _ods_cells(archive, sheet_name):
                widths[row][column] = len(shown)
            return widths
        styles = _padding_styles(fromstring(archive.read("xl/styles.xml")))
        if not styles:
            return widths
        for row, column, cell in _cells(archive, _sheet_path(archive, sheet_name)):
            if width := styles.get(cell.get("s", "0")):
                widths[row][column] = width
    return widths


def _ods_cells(archive: ZipFile, sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, column and shown text of an OpenDocument sheet's padded cells and errors."""
    row, is_wanted = 1, False
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            row, is_wanted = 1, element.get(f"{_ODS}name") == sheet_name
        elif event == "end" and element.tag == f"{_ODS}table-row":
            rows = range(row, row + int(element.get(f"{_ODS}number-rows-repeated", 1)))
            column = 1
            for cell in element if is_wanted else ():
                end = column + int(cell.get(f"{_ODS}number-columns-repeated", 1))
                shown = cell.findtext("{*}p", "")
                if re.fullmatch("0[0-9]+", shown) or cell.get(_ODS_KIND) == "error":
                    yield from product(rows, range(column, end), [shown])
                column = end
            row = rows.stop
            element.clear()


def _lost_cells(content: bytes, sheet_name: str) -> dict[int, dict[int, str]]:
    """Find the cells that hold an error, or a formula that was never calculated.

    The parser gives both as empty. Each gets a text such as "#REF! in cell F3", by row and column.
    """
    lost: dict[int, dict[int, str]] = defaultdict(dict)
    with contextlib.suppress(BadZipFile, KeyError), ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            for row, column, shown in _ods_cells(archive, sheet_name):
                if not shown.isdecimal():
                    lost[row][column] = f"#{shown.lstrip('#')} in cell R{row}C{column}"
            return lost
        path = _sheet_path(archive, sheet_name)
        # Searching is many times quicker than parsing, and most sheets have neither.
        if not re.search(rb"""[<:]f[ >/]|t=["']e["']""", archive.read(path)):
            return lost
        for row, column, cell in _cells(archive, path):
            value, kind = cell.findtext("{*}v"), cell.get("t")
            is_formula = cell.find("{*}f") is not None
            if kind == "e" or (is_formula and not value and kind not in ("str", "inlineStr")):
                error = value if value and value.startswith("#") else "#UNCALCULATED"
                lost[row][column] = f"{error} in cell {cell.get('r') or f'R{row}C{column}'}"
    return lost


def _cells(archive: ZipFile, path: str) -> Iterator[tuple[int, int, Element]]:
    """Yield each cell of a sheet's XML, with its row and its column, both from 1."""
    row = 0
    for _, element in iterparse(archive.open(path)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                column = _column_number(cell.get("r", "")) or column + 1
                yield row, column, cell
            element.clear()


def _padding_styles(styles: Element) -> dict[str, int]:
    widths = {
        each.get("numFmtId"): len(zeros[1])
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if (zeros := re.fullmatch("#*(00+)(;.*)?", each.get("formatCode", "")))
    }
    formats = (each.get("numFmtId") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): widths[each] for style, each in enumerate(formats) if each in widths}


def _sheet_path(archive: ZipFile, name: str) -> str:
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    links = {
        sheet.get("name"): link
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    relations = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.get("Target", "") for each in relations}[links[name]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _column_number(reference: str) -> int:
    """Return the column of a cell reference, counted from 1: 28 for AB7."""
    number = 0
    for letter in filter(str.isalpha, reference.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _dump(content: bytes, longest_row: int, characters_left: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        print(json.dumps(about.name))
        padded = _padded_cells(content, about.name)
        lost = _lost_cells(content, about.name)
        # The parser gives the empty rows above a table, but not the empty columns to its left.
        for row, values in enumerate(sheet.iter_rows(), 1):
            widths = padded.get(row, {})
            cells = [
                value if isinstance(value, str) else cell_text(value, widths.get(column, 0))
                for column, value in enumerate(values, sheet.start[1] + 1)
            ]
            for column, text in lost.get(row, {}).items():
                if (position := column - sheet.start[1] - 1) >= 0:
                    cells += [""] * (position + 1 - len(cells))
                    cells[position] = text
            while cells and not cells[-1].strip():
                cells.pop()
            length = len(cells) + sum(map(len, cells))
            characters_left -= length
            if length > longest_row or characters_left < 0:
                sys.exit(ROW_TOO_LONG if length > longest_row else TOO_MUCH_TEXT)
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
        _dump(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
    except (CalamineError, OverflowError, ParseError) as error:
        # The parser's own bound on cells has no class of error to itself.
        sys.exit(1 if "limit exceeded" in str(error) else UNREADABLE)


if __name__ == "__main__":
    _main()
