"""The file readers, which the commands and the HTTP imports share.

Every `read_*` raises InputError with all the faults that it finds, each with its row and column.
"""

from app.files.chargers import read_chargers
from app.files.households import read_households
from app.files.options import ReadOptions, parse_options
from app.files.parsing.area import middle_of
from app.files.parsing.cells import is_plain_text
from app.files.parsing.table import Read
from app.files.rentals import read_requests, read_windows
from app.files.source import Source, TooLarge, TooManyRows, Upload
from app.files.trips import read_trips
from app.files.vehicles import ListedVehicle, read_vehicles

__all__ = [
    "ListedVehicle",
    "Read",
    "ReadOptions",
    "Source",
    "TooLarge",
    "TooManyRows",
    "Upload",
    "is_plain_text",
    "middle_of",
    "parse_options",
    "read_chargers",
    "read_households",
    "read_requests",
    "read_trips",
    "read_vehicles",
    "read_windows",
]
