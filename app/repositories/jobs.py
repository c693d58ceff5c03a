"""The one queue of durable work: whatever must be done even if the process that began it dies."""

from typing import Any, NamedTuple

from app.repositories.tables import Condition, Repository


class Job(NamedTuple):
    """A piece of work. Its kind says what does it, and its key which one of that kind it is."""

    kind: str
    key: str
    # When it may be taken. While a worker has it, that is when another may take over.
    due_at: int = 0
    holder: str = ""
    # How many workers have taken it and not finished it.
    tries: int = 0
    data: Any = None


class Jobs(Repository):
    """The jobs that are waiting or being done."""

    def due(self, kind: str, now: int, limit: int) -> list[Job]:
        """Return the first jobs of a kind that nobody has."""
        chosen = {"kind": kind, "due_at": Condition("<=", now)}
        rows = self._find("jobs", " ".join(Job._fields), "due_at key", limit, **chosen)
        return [Job(*row) for row in rows]

    def keys(self, kind: str) -> set[str]:
        """Return the keys of all the jobs of a kind."""
        return set(self._column("jobs", "key", kind=kind))

    def note_worker(self, now: int) -> None:
        """Record that a worker is running."""
        self._writes.upsert("heartbeats", [{"id": "worker", "at": now}])

    def worker_seen_at(self) -> int:
        """Return when a worker last said that it is running, or 0 if none ever has."""
        return self._greatest("heartbeats", "at", id="worker")

    def add(self, *jobs: Job) -> None:
        """Queue jobs. It is a conflict if one is queued already."""
        self._writes.insert("jobs", [each._asdict() for each in jobs])

    def put(self, job: Job) -> None:
        """Queue a job, in place of any with its key."""
        self._writes.upsert("jobs", [job._asdict()])

    def take(self, job: Job, holder: str, until: int) -> Job:
        """Claim a job that was due, and return it. It is a conflict if another was quicker."""
        taken = job._replace(holder=holder, due_at=until, tries=job.tries + 1)
        row = {"kind": job.kind, "key": job.key, "holder": holder, "due_at": until}
        row |= {"tries": taken.tries, "was_holder": job.holder, "was_due_at": job.due_at}
        self._writes.update("jobs", [row], by="kind key", expect="holder due_at")
        return taken

    def reschedule(self, job: Job) -> None:
        """Store a job's `due_at` and `tries`, unless another worker has taken it over."""
        row = job._asdict()
        del row["data"]
        self._writes.update_any("jobs", [row], by="kind key holder")

    def remove(self, job: Job, *, is_exact: bool = False) -> None:
        """Delete a job, unless another has it. With `is_exact`, missing it is a conflict."""
        row = {"kind": job.kind, "key": job.key, "holder": job.holder}
        self._writes.delete("jobs", [row], is_exact=is_exact)
