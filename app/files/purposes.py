"""Deciding from their purposes which trips are essential."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from app.domain.places import Place
from app.files.formats.header import key_of
from app.files.options import ESSENTIAL_PURPOSES, ReadOptions, items_of, option, unmatched_warning
from app.files.parsing.answers import code_of, label_words
from app.files.source import listed

_FILLERS = {"a", "and", "at", "back", "for", "go", "going", "or", "related", "return", "returning"}
_FILLERS |= {"the", "to", "trip", "activity", "activities"}
_SYNONYMS = {
    "work": "job, commute, commuting, business, employment, workplace",
    "school": "education, study, university, college",
    "childcare": "daycare, nursery, kindergarten",
    "escort": "pick up, drop off, pick up drop off, drop off pick up, serve passenger",
    "medical": "health, healthcare, doctor, dentist, hospital, medical dental",
    "fitness": "gym, exercise, sport, sports",
    "community": "community meeting, community meetings, civic",
    "volunteer": "volunteering",
    "visit": "visiting, social, visit friends, visit family, visit friends family, "
    "visit friends relatives, visiting friends, visiting family, visiting friends family",
    "entertainment": "recreation",
    "shopping": "shop, groceries, grocery shopping",
    "errand": "errands, personal business",
    "meal": "meals, eat out, eating out, restaurant",
    "other": "others",
}
_MEANINGS = {
    key_of(word): purpose
    for purpose, words in _SYNONYMS.items()
    for word in (purpose, *words.split(","))
}
_FETCH = r"(drop|pick)\w* ?(off|up)"
# Who is fetched, or from where. Without these, "pick up" may be of groceries or a parcel.
_FETCHED = (
    r"some(one|body)|persons?|people|passengers?|others?|child\w*|kids?|family|friends?|members?"
    r"|spouse|partner|\w*school|day ?care|kindergarten|nursery"
)
# For longer labels, the words that give a purpose away. The first that fits decides, so that
# "drop off at school" is escort, and "personal business" is no work.
_CLUES = {
    "home": r"(to|at|work\w* from) home$|^(went|go|return\w*|regular) home|nach hause"
    r"|naar huis|volver|regres\w+|retour",
    "other": r"non? \w+|nhb|hbo|change\w*|othdiscr|atwork|interaction",
    "errand": r"personal business(?! medical)|errands?|deliver something|othmaint|tramites?"
    r"|erledigung\w*|bank|post office",
    "escort": rf"escort\w*|{_FETCH}.* ({_FETCHED})|({_FETCHED}) {_FETCH}"
    rf"|^({_FETCH}( or | and | )?)+$|(transport|accompan)\w* (someone|somebody|anoth\w+)"
    r"|serve passenger|dejar|bringen|begleit\w+|accompagn\w+",
    "shopping": r"shop\w*|grocer\w+|buy|compras?|einkauf\w*|achats?|winkelen",
    "meal": r"meals?|eat\w*|restaurant|lunch|dining|comer",
    "fetching": _FETCH,
    "medical": r"medic\w+|health\w*|doctor|dent(al|ist)|salud|arzt|sante",
    "school": r"\w*school|educ\w*|edu|univ\w*|uni|college|class|estudios?|\w*schule|ausbildung"
    r"|etudes|ecole|onderwijs",
    "childcare": r"(day|child) ?care|kindergarten|kiga|nursery",
    "work": r"work(place|ing)?|job|commut\w+|business|hbw|trabajo|trabalho|arbeit\w*|dienstlich"
    r"|travail|werken|lavoro",
    "volunteer": r"volunt\w+",
    "fitness": r"exercis\w+|gym|sports?|fitness",
    "visit": r"visit\w*|social|friends|besuch|visite",
    "community": r"communit\w+|religio\w+|church|worship|civic",
    "entertainment": r"entertain\w+|recreat\w+|recreacion",
    # Surveys put anything from a stroll to a holiday here, so it is wider than entertainment.
    "leisure": r"leisure|freizeit|loisirs?|ocio",
}
_PATTERNS = {purpose: re.compile(rf"\b({clue})\b") for purpose, clue in _CLUES.items()}
_HOME = re.compile(r"(home|casa|hogar|domicile|zuhause|wohnen)( \d+)*")


def meaning_of(purpose: str) -> str:
    """Reduce a purpose to its standard word: "Go to work" and "COMMUTE" both give "work"."""
    if re.fullmatch(r"-?[\d.]+", purpose):
        return code_of(purpose)
    words = [word for word in re.split(r"[\s_/,&-]+", purpose.casefold()) if word not in _FILLERS]
    key = key_of("".join(words)) or purpose.casefold()
    return _MEANINGS.get(key, key)


def _broad_meaning(label: str) -> str | None:
    """Return the standard word that a longer label comes under, or None if it gives no clue.

    For example, "Went to primary workplace" comes under "work".
    """
    words = label_words(label)
    if _HOME.fullmatch(words):
        return "home"
    words = re.sub(r"\b(non )?home based ", "", words)
    return next((name for name, pattern in _PATTERNS.items() if pattern.search(words)), None)


def _home_purposes(options: ReadOptions) -> tuple[str, ...]:
    """Return the purposes of a trip home. One text may be a list, or a label that has commas."""
    given = options.home_purpose
    return (given, *items_of(given)) if isinstance(given, str) else given


class Purposes:
    """The purposes of a file's rows.

    A longer label is guessed from its words, but a guess never adds to a list that the user gave.
    """

    def __init__(self, purposes: Sequence[str | None], options: ReadOptions) -> None:
        self._purposes = purposes
        self._options = options
        self._meanings: dict[str, str] = {}
        self._is_default = options.essential_purposes == ESSENTIAL_PURPOSES
        essential = set(map(meaning_of, options.essential_purposes))
        home = set(map(meaning_of, _home_purposes(options)))
        given = set() if self._is_default else set(essential)
        if options.home_purpose != ReadOptions.home_purpose:
            given |= home
        known = {*_SYNONYMS, "home", *essential, *home}
        self._essential, self._home, self._unknown = set[str](), set[str](), set[str]()
        self._guessed = set[str]()
        for text in filter(None, set(purposes)):
            meaning = meaning_of(text)
            # MATSim adds a typical duration to each purpose, as in "work_28800".
            stem = meaning_of(re.sub(r"(?<=[^\W\d_])_[\d.]+$", "", text))
            if meaning not in known and stem in known:
                meaning = stem
            elif meaning not in known:
                guess = _broad_meaning(text)
                if guess is None or guess in given:
                    self._unknown.add(text)
                else:
                    meaning = guess
                    self._guessed.add(text)
            self._meanings[text] = meaning
            if meaning in home:
                self._home.add(text)
            elif meaning in essential:
                self._essential.add(text)

    def is_home(self, index: int) -> bool:
        """Return whether a row's purpose is to go home."""
        return self._purposes[index] in self._home

    def essential(
        self,
        given: Sequence[bool | None],
        travellers: Iterable[Sequence[int]],
        origins: Sequence[Place],
        destinations: Sequence[Place],
    ) -> list[bool]:
        """Return whether each row's trip is essential.

        A value in `given` wins. Otherwise the purpose decides, and a trip with none is essential.

        A trip home is essential if the last trip to the place that it leaves was: home from work
        is, and home from the shops is not. Among a household's trips, that one is most likely the
        same person's. If no trip went there, the previous trip decides.

        `travellers` lists the rows of each person, or else of each household, in order of time.
        """
        essential = [True] * len(given)
        for rows in travellers:
            previous = True
            arrived: dict[Place, bool] = {}
            for index in rows:
                purpose, stated = self._purposes[index], given[index]
                if stated is not None:
                    essential[index] = stated
                elif self.is_home(index):
                    essential[index] = arrived.get(origins[index], previous)
                elif purpose:
                    essential[index] = purpose in self._essential
                previous = arrived[destinations[index]] = essential[index]
        return essential

    def unmatched(self) -> Iterator[str]:
        """Warn of the purposes that the user listed, and that no row has."""
        options, found = self._options, set(self._meanings.values())
        labels = Counter(filter(None, self._purposes))
        lists = {} if self._is_default else {"essential-purposes": options.essential_purposes}
        home = options.home_purpose
        if home != ReadOptions.home_purpose and meaning_of(",".join(items_of(home))) not in found:
            lists["home-purpose"] = items_of(home)
        for name, items in lists.items():
            unmatched = [each for each in items if meaning_of(each) not in found]
            yield from unmatched_warning(name, unmatched, labels)

    def unknown(self, rows: Iterable[int]) -> Counter[str]:
        """Count the purposes in these rows that are neither known nor listed by the user."""
        texts = (self._purposes[index] for index in rows)
        return Counter(text for text in texts if text and text in self._unknown)

    def are_unexplained_codes(self) -> bool:
        """Return whether the purposes are all codes, of which the user has listed none.

        A stray code among empty cells does not count, since those trips are essential.
        """
        others = set(filter(None, self._purposes)) - self._home
        are_codes = not any(re.search(r"[^\W\d]{2}", text) for text in others)
        coded = sum(text in others for text in self._purposes)
        return self._is_default and are_codes and coded > self._purposes.count(None)

    def notes(self, rows: Iterable[int]) -> Counter[str]:
        """Return notes that name the unknown and the guessed purposes in these rows."""
        counts = Counter(filter(None, (self._purposes[index] for index in rows)))
        guessed, hint = "a purpose guessed from its words", option("essential-purposes", "LIST")
        others = self._guessed - self._essential - self._home
        notes = Counter[str]()
        for texts, kind, reading, see in (
            (self._unknown, "an unknown purpose", "not essential", hint),
            (self._guessed & self._essential, guessed, "essential", hint),
            (others, guessed, "not essential", hint),
            (self._guessed & self._home, guessed, "going home", option("home-purpose", "PURPOSE")),
        ):
            found = Counter({text: count for text, count in counts.items() if text in texts})
            note = f"trips of {kind} ({listed(found)}), taken as {reading}; see {see}"
            notes[note] += found.total()
        return notes

    def warnings(self, rows: Sequence[int], ends_at_home: Callable[[int], bool]) -> Iterator[str]:
        """Warn if many of these rows' purposes are not known, or if none means going home."""
        unknown = self.unknown(rows)
        if self._is_default and unknown.total() > len(rows) / 10:
            yield (
                f"{unknown.total() / len(rows):.0%} of trips have a purpose that is not known "
                f"({listed(unknown)}), and no vehicles were planned for them. List the essential "
                f"purposes with {option('essential-purposes', 'LIST')}"
            )
        if unknown and not self._home:
            homeward = self.unknown(filter(ends_at_home, rows))
            if homeward.total() > len(rows) / 5:
                yield (
                    "No purpose was read as going home, so the way home from work is not "
                    f"essential. Most trips that end at home have {listed(homeward).split(', ')[0]}"
                    f": name it with {option('home-purpose', 'PURPOSE')}"
                )
