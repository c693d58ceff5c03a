"""Guessing from its header what an unread column holds.

A guess is never acted on. It becomes a warning, or a line in the options that `inspect` proposes.
"""

import re
from collections.abc import Iterable, Sequence

from app.files.formats.header import key_of
from app.files.options import option
from app.files.parsing.table import Table
from app.files.source import quoted

_ORIGIN, _DESTINATION = r"(?=.*(orig|start|vert|from|depart))", r"(?=.*(dest|ziel|aank|end|arriv))"
_LAT, _LON = (
    r".*(lat(itud.?)?|coord.*y|ycoord|norte)$",
    r".*(lon(g|gitud.?)?|coord.*x|xcoord|este)$",
)
_ZONE = r".*(zon[ae]|taz|tract|pc4?$|sa1|postcode)"
_MAIN = r"main|prin|prior|haupt"
# Matched from the start of a header, without its case, accents and punctuation. The first wins.
_HEADERS = {
    "origin_lat": _ORIGIN + _LAT,
    "origin_lon": _ORIGIN + _LON,
    "origin_zone": _ORIGIN + _ZONE,
    "destination_lat": _DESTINATION + _LAT,
    "destination_lon": _DESTINATION + _LON,
    "destination_zone": _DESTINATION + _ZONE,
    "lat": _LAT,
    "lon": _LON,
    "zone": _ZONE,
    "weight": r".*(weight|wgt|expan|expfac|gew(icht)?$|pond|peso|fexp)|fa[ck]?tor|(hh|exp)?wt|w\d$"
    r"|fedom",
    "household_id": r"(id)?(hogar|haushalt|menage|dom(icilio)?|huishoud|hh|sampn)(id|nr|no|o)?$",
    "members": r"(num|n|nb|anz|hh)(pers?|personas|personen)$|hgr$|tamano",
    "vehicles_owned": r".*(veh|cars|autos?$|pkw|voiture)",
    "passengers": r".*(party|occupan|travell?ers|ontrp|pasajeros|begleit)",
    "person_id": r"(id)?(pers(on[ae]?)?|pess(oa)?|ind(iv[a-z]*)?|op|respondent)(id|nr|no|num)?$",
    "trip_id": r"(id)?(viaje|viagem|weg|deplacement|verpl|w)(id|nr|no)?$",
    "mode": r".*(mode(?![lr])|modo|mittel|vervoer|transport|trptrans|moyen)|k?hvm|medio",
    "purpose": r"(?!o(rig)?purp|origin|.*from|motivoo$)"
    r".*(purp|proposito|moti[vfe]|zweck|why|doel|activit)",
    "driver": r".*(driver|drvr|conductor|fahrer|hvmrol)",
    "date": r"(?!.*(update|birth|creat|valid)).*(date|fecha|datum)|data$",
    "day": r"(trav(el)?|survey|diary)?(day(ofweek|id|no)?|dow)$|weekda[yg]|(dia|jour|tag)$|.*wotag",
    "depart": r".*hora(ini|sal|sai)|hsaida|heuredep|abfahrt|startzeit|vertuur|wszs",
    "arrive": r".*hora(fin|lle|che)|hcheg|heurearr|ankunft|aankuur|wazs",
    "depart_minute": r"vertmin|wszm|minsaida",
    "arrive_minute": r"aankmin|wazm|mincheg",
}
_IF_UNREAD = {
    "mode": "the mode of travel. Without it, walks and bus rides get cars too",
    "purpose": "the purpose. Without it, every trip counts as essential",
    "date": "the date. Without it, all trips fall on one day",
    "day": "the day of the survey. Without it, all trips fall on one day",
    "person_id": "the person. Without it, one person's trips may overlap",
    "passengers": "the size of the party. Without it, every trip takes one seat",
    "driver": "who drove. Without it, a ride that two people report counts twice",
    "weight": "the household's weight. Without it, the totals are the sample's alone",
    "vehicles_owned": "the cars owned. Without it, there is no fleet of today to compare with",
}
_ALSO = {
    "mode": f", and choose with {option('modes', 'LIST')}",
    "purpose": f", and choose with {option('essential-purposes', 'LIST')}",
    "date": ", and add --one-day if each household reports one day",
}


def guesses(headers: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """Return, for those of the named columns that it can, the header that seems to hold it."""
    wanted = set(names)
    found: dict[str, str] = {}
    # A survey may give the mode of each stage of a trip, and then its main mode.
    for header in sorted(headers, key=lambda each: not re.search(_MAIN, key_of(each))):
        key = key_of(header)
        fitting = (name for name, pattern in _HEADERS.items() if re.match(pattern, key))
        if name := next((name for name in fitting if name in wanted), None):
            found.setdefault(name, header)
    return found


def warn_of_unread(table: Table, names: Sequence[str]) -> None:
    """Warn of each unread column that seems to be one of these, where the file has no other."""
    for name, header in guesses(table.unread, names).items():
        if not table.has(name):
            hint = option("column", f"{name}={header}") + _ALSO.get(name, "")
            table.warnings.append(
                f"The column {quoted(header)} was not read, and may be {_IF_UNREAD[name]}. "
                f"If it is, set {hint}. If not, set --ignore-column {quoted(header)}"
            )
