"""Modes of travel: keeping the trips that a car would serve, and telling drivers from riders."""

import re
from collections import Counter

from app.domain.errors import Fault, InputError
from app.files.formats.header import key_of
from app.files.options import option, unmatched_warning
from app.files.parsing import values
from app.files.parsing.answers import code_of, is_no_answer, label_words
from app.files.parsing.table import Table
from app.files.source import listed

DEFAULT_MODES = ("car", "taxi")
# What a label denies to say that a trip was not by car, as in "non-motorised" and "no travel".
_BY_CAR = r"motor\w*|car|auto|vehic\w+|travel|trip"
_NOT_DRIVING = re.compile(r"\b(non?|not)( the| a| as)? driv\w+")
# Words that do not name the mode, as in "no toll", "non-household" and "with a passenger".
_ASIDES = re.compile(
    rf"\b(non? (?!({_BY_CAR})\b)|(not|without)( an?)? |with( \w+)? (?=passenger))\w+"
)
# The first that fits decides, so "park and ride" is transit, and "taxi passenger" is taxi.
_WORDS = {
    "transit": r"\w*bus(es)?|coach|\w*rail\w*|train|tram\w*|metro|subway|underground|ferry"
    r"|water taxi|\w*transit|pt|public|streetcar|cable car|shuttle|park (and )?ride|[pk]nr"
    r"|[su]?bahn|zug|o(pn)?v|tren|trein|(walk|drive) (loc|lrf|exp|hvy|com|trn|prm|mix)"
    r"|transporte? publico",
    "taxi": r"taxi\w*|\w*cab|tnc|uber|lyft|ride ?(hail|shar)\w*|hired|car service|drt",
    "motorcycle": r"moto|motor ?(cycl|bik|rad|fiets)\w*|motocicleta|moped|scooter|bromfiets",
    "bike": r"e?bikes?|bicycl\w*|cycl\w*|bici\w*|fahrrad|rad|velo|fiets|pedelec",
    "walk": r"walk\w*|foot|jog\w*|pedestrian|fuss|pied?|marche|caminata|voet|lopen",
    "other": r"(air)?plane|air|flight|boat|freight|lorry$|^truck\w*|skateboard|^others?$"
    rf"|non? ({_BY_CAR})",
    "passenger": r"passenger|passag\w+|pasajero|acompanante|\w*mitfahrer\w*|^ride$|shared ?\d\w*"
    r"|shared ride|hov ?\d?|carpool\w*|sr\d",
    "car": r"cars?|auto|automo\w+|driv\w+|drove|vehicle|van|suv|pickup|sov|pkw|miv|fahrer|voiture"
    r"|coche|carro|\w+auto|carshar\w+|conduct\w+",
}
_PATTERNS = {mode: re.compile(rf"\b({words})\b") for mode, words in _WORDS.items()}


def mode_of(label: str) -> str | None:
    """Return the standard word for a mode, such as "car" for "Drove alone"; None if unknown."""
    words = _mode_words(label)
    mode = next((mode for mode, pattern in _PATTERNS.items() if pattern.search(words)), None)
    # The role may stand in brackets, as in "Car (passenger)".
    is_riding = mode == "car" and _PATTERNS["passenger"].search(
        _mode_words(label.replace("(", " "))
    )
    return "passenger" if is_riding else mode


def keep_modes(table: Table) -> None:
    """Leave out the rows of other modes than those wanted, and count them in a note.

    Unless the user lists the modes, a mode that is not known is kept, with a warning.
    """
    given = table.options.modes
    if given == ("all",) or not len(table):
        return
    if not table.has("mode"):
        if given:
            hint = option("column", "mode=HEADER")
            message = f"has no column for mode, which --modes needs: name yours with {hint}"
            raise InputError([Fault(message, table.file)])
        return
    labels = list(map(values.tidy, table.texts("mode")))
    counts = Counter(labels)
    wanted = set(map(_key, given or DEFAULT_MODES))
    unknown = Counter({} if given else {k: n for k, n in counts.items() if mode_of(k) is None})
    left_out = Counter(
        {
            label: count
            for label, count in counts.items()
            if not (label in unknown or values.is_lost(label) or wanted & _names(label))
        }
    )
    hint = option("modes", "LIST")
    if left_out.total() == len(table):
        message = f"no trip is by {', '.join(given or DEFAULT_MODES)}. The modes are "
        message += f"{listed(left_out)}: list those to serve with {hint}, or write all"
        raise InputError([Fault(message, table.file, field=table.headers["mode"])])
    if given != DEFAULT_MODES:
        names = set().union(*map(_names, counts))
        unmatched = [each for each in given if _key(each) not in names]
        table.warnings += unmatched_warning("modes", unmatched, counts)
    table.keep([label not in left_out for label in labels])
    table.notes[f"trips by other modes ({listed(left_out)}), left out; see {hint}"] += (
        left_out.total()
    )
    if unknown:
        table.warnings.append(
            f"{unknown.total():,} trips are of a mode that is not known ({listed(unknown)}), and "
            f"were given cars. If some are walks or bus rides, list the car's modes with {hint}"
        )


def read_drivers(table: Table) -> list[bool | None]:
    """Return whether each row's traveller drove, by its `driver` or its mode; None if unknown."""
    stated = table.optional("driver", _drove, None)
    by_mode = table.optional("mode", _drove_by_label, None)
    return [mode if said is None else said for said, mode in zip(stated, by_mode, strict=True)]


def _mode_words(label: str) -> str:
    return _ASIDES.sub("", _NOT_DRIVING.sub("passenger", label_words(label))).strip()


def _key(label: str) -> str:
    return code_of(label) if is_no_answer(label) else key_of(code_of(label))


def _names(label: str) -> set[str | None]:
    """Return every name by which `--modes` may ask for this label."""
    mode = mode_of(label)
    return {_key(label), mode, {"passenger": "car", "car": "driver"}.get(mode or "")}


def _drove(text: str) -> bool | None:
    try:
        # Surveys code yes as 1 and no as 2.
        return code_of(text) != "2" and values.yes_or_no(code_of(text))
    except ValueError:
        return _drove_by_label(text)


def _drove_by_label(label: str) -> bool | None:
    if mode_of(label) == "passenger":
        return False
    return True if re.search("driver|drove|alone", label.casefold()) else None
