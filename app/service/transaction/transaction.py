"""One attempt at a change: what it has read, and the rows and events that it will write."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from app.domain.events import Event, EventType
from app.domain.times import to_iso
from app.repositories.answers import StoredAnswer
from app.repositories.audit_trail import Act
from app.repositories.jobs import Job
from app.repositories.snapshot import Snapshot
from app.repositories.store import Changes, Name
from app.repositories.tables import Tables, Values, Write
from app.service.ports import Ids
from app.service.settings import ServiceSettings
from app.service.transaction.steps import Steps

T = TypeVar("T")
PartWrites = list[tuple[Write, Sequence[int]]]

# The kind of job that holds events which are committed, but not yet numbered in the feed.
QUEUED_EVENTS = "events"
# Other writers wait while events are numbered, so a large upload's go this many at a time.
_NUMBERED_AT_ONCE = 200


class Transaction(Snapshot):
    """The repositories, whose writes are kept back until the commit. Reads do not show them.

    A change depends on what it reads of vehicles, on the names that it requires, and on rows that
    it updates. For anything else that must still hold, require a name that its writers mark.
    """

    def __init__(self, tables: Tables, settings: ServiceSettings, now: int, ids: Ids) -> None:
        super().__init__(tables)
        self.settings, self.zone, self.now, self.ids = settings, settings.timezone, now, ids
        self.events: list[Event] = []
        self.steps = Steps()
        self.has_queued_events = False
        self._acts: list[Act] = []
        self._required: set[str] = set()
        self._marked: list[str] = []
        self._answers_read: dict[str, StoredAnswer] = {}
        self._answers: dict[str, StoredAnswer] = {}
        self._undo: list[Callable[[], object]] = []
        self._new_ids: set[str] = set()
        # The step that added each event, write, marked name and act, up to the current step's.
        self._added_by: list[list[int]] = [[] for _ in self._lists()]

    def new_id(self) -> str:
        """Make an id that cannot be guessed, and that sorts after those of earlier snapshots."""
        made = f"{self.scheme.head.revision + 1:010x}{len(self._new_ids) + 1:06x}"
        self._new_ids.add(made := made + self.ids.short())
        return made

    def iso(self, seconds: int) -> str:
        """Format a time as ISO 8601 in the scheme's time zone."""
        return to_iso(seconds, self.zone)

    def emit(
        self,
        event: EventType,
        data: dict[str, Any],
        *,
        renter_id: str | None = None,
        household_ids: Sequence[str] = (),
    ) -> None:
        """Add an event to the feed, for admins and for the renter or households named."""
        self.events.append(Event(event, self.now, data, renter_id, tuple(household_ids)))

    def record(self, act: Act) -> None:
        """Add to the audit trail, in the same commit as the change."""
        self._acts.append(act._replace(at=self.now))

    def require_unchanged(self, name: str) -> None:
        """Make the commit a conflict if another has changed the thing of this name meanwhile."""
        self.steps.touch(name)
        self._required.add(name)

    def mark_changed(self, name: str) -> None:
        """Record that this commit changes the thing of this name, as it was read."""
        self.require_unchanged(name)
        self._marked.append(name)

    def times_marked(self, name: str) -> int:
        """Count this transaction's own changes to the thing, which its reads do not show."""
        return self._marked.count(name)

    def load_answers(self, ids: Sequence[str]) -> None:
        """Read the stored answers of a whole group of commands in one query."""
        self._answers_read |= self.answers.load(ids)

    def answer_to(self, key_id: str) -> StoredAnswer | None:
        """Return an answer that was loaded or saved in this transaction, if there is one."""
        self.steps.touch(("key", key_id))
        return self._answers.get(key_id) or self._answers_read.get(key_id)

    def save_answer(self, answer: StoredAnswer) -> None:
        """Store an answer. The commit is a conflict if another has answered its key first."""
        self.steps.touch(("key", answer.id))
        self._set(self._answers, answer.id, answer)

    def _set(self, pending: dict[str, T], key: str, value: T) -> None:
        before = pending.get(key)
        self._undo.append(
            partial(pending.__setitem__, key, before) if before else partial(pending.pop, key)
        )
        pending[key] = value

    @contextmanager
    def savepoint(self, *, is_kept: bool = True) -> Iterator[None]:
        """Undo the block's changes, events and writes if it raises, or if they are not kept."""
        lists = self._lists()
        undos, lengths = len(self._undo), list(map(len, lists))
        try:
            yield
        except BaseException:
            is_kept = False
            raise
        finally:
            if not is_kept:
                self.undo(undos)
                for each, length in zip(lists, lengths, strict=True):
                    del each[length:]

    def undo(self, kept: int = 0) -> None:
        """Undo the changes to vehicles, rentals and answers, except for the first `kept`."""
        while len(self._undo) > kept:
            self._undo.pop()()

    def begin_step(self) -> int:
        """Start on the next command of a group, and return the number of its step."""
        self._end_step()
        return self.steps.begin()

    def steps_in(self, parts: Collection[int]) -> set[int]:
        """Return the steps that belong to these parts."""
        return {step for step in range(len(self.steps)) if self.steps.part_of(step) in parts}

    def _lists(self) -> list[list[Any]]:
        return [self.events, self.writes.made, self._marked, self._acts]

    def _end_step(self) -> None:
        for steps, added in zip(self._added_by, self._lists(), strict=True):
            steps += [self.steps.current] * (len(added) - len(steps))

    def queue_many_events(self) -> None:
        """Turn the events into jobs if they are many. Call it only when the change is complete."""
        if len(self.events) > _NUMBERED_AT_ONCE:
            for first in range(0, len(self.events), _NUMBERED_AT_ONCE):
                bundle = self.events[first : first + _NUMBERED_AT_ONCE]
                self.jobs.add(Job(QUEUED_EVENTS, self.new_id(), data=bundle))
            self.events, self.has_queued_events = [], True

    def changes(self) -> Changes:
        """Return what is to be committed, in parts that can each fail alone. Call it at the end."""
        self._end_step()
        steps = self.steps
        event_parts, write_parts, name_parts, act_parts = (
            list(map(steps.part_of, it)) for it in self._added_by
        )
        writes: PartWrites = [
            (each, [part] * len(each.rows))
            for each, part in zip(self.writes.made, write_parts, strict=True)
        ]
        writes += self._written(
            self.answers.add, self._answers.values(), lambda row: ("key", row["id"])
        )
        self.writes.made.clear()
        self.feed.add(self.events)
        writes += [(each, event_parts) for each in self.writes.made]
        self.writes.made.clear()
        self.audit_trail.add(self._acts)
        writes += [(each, act_parts) for each in self.writes.made]
        return Changes(
            read_at=self.scheme.head if self._required else None,
            token=self.ids.short(),
            parts=sorted(set(map(steps.part_of, range(len(steps))))),
            writes=writes,
            required=[Name(each, steps.part_touching(each)) for each in sorted(self._required)],
            marked=sorted(set(map(Name, self._marked, name_parts))),
        )

    def _written(
        self, write: Callable[[T], None], records: T, owner: Callable[[Values], object]
    ) -> PartWrites:
        """Write all steps' records together, and find each row's part by what it belongs to."""
        first = len(self.writes.made)
        write(records)
        part_of = self.steps.part_touching
        return [(it, [part_of(owner(row)) for row in it.rows]) for it in self.writes.made[first:]]
