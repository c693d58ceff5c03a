"""Deciding from their purposes which trips are essential."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from app.domain.places import Place
from app.files.formats.header import key_of
from app.files.options import ReadOptions, option
from app.files.source import quoted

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
_NAMED_PURPOSES = 8


def meaning_of(purpose: str) -> str:
    """Reduce a purpose to its standard word: "Go to work" and "COMMUTE" both give "work"."""
    words = [word for word in re.split(r"[\s_/,&-]+", purpose.casefold()) if word not in _FILLERS]
    key = key_of("".join(words)) or purpose.casefold()
    return _MEANINGS.get(key, key)


class Purposes:
    """The purposes of a file's rows."""

    def __init__(self, purposes: Sequence[str | None], options: ReadOptions) -> None:
        self._purposes = purposes
        self._meanings = {text: meaning_of(text) for text in set(purposes) if text}
        self._essential = set(map(meaning_of, options.essential_purposes))
        self._home = meaning_of(options.home_purpose)

    def is_home(self, index: int) -> bool:
        """Return whether a row's purpose is to go home."""
        return self._meanings.get(self._purposes[index] or "") == self._home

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
                    essential[index] = self._meanings[purpose] in self._essential
                previous = arrived[destinations[index]] = essential[index]
        return essential

    def notes(self, rows: Iterable[int]) -> Counter[str]:
        """Return a note that names the unrecognised purposes in these rows, with a row count."""
        known = {*_SYNONYMS, *self._essential, self._home}
        counts = Counter(self._purposes[index] for index in rows)
        unknown = [text for text, _ in counts.most_common() if text]
        unknown = [text for text in unknown if self._meanings[text] not in known]
        names = ", ".join(map(quoted, unknown[:_NAMED_PURPOSES]))
        more = ", …" * (len(unknown) > _NAMED_PURPOSES)
        note = (
            f"trips of an unknown purpose ({names}{more}), taken as not essential; "
            f"see {option('essential-purposes', 'LIST')}"
        )
        return Counter({note: sum(counts[text] for text in unknown)})
