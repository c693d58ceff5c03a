"""Which commands of a group depend on each other, and so must be committed together."""

from collections.abc import Hashable


class Steps:
    """Joins the steps of a unit of work into parts: steps that touch one thing are in one part.

    A step is one command. Step 0 is whatever is done before the first command. Its part is
    committed only if every other part is, so it also takes the steps that depend on all others.
    """

    def __init__(self) -> None:
        self.current = 0
        self._parent = [0]
        self._first_to_touch: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self._parent)

    def begin(self) -> int:
        """Start the next step, and return its number."""
        self.current = len(self._parent)
        self._parent.append(self.current)
        return self.current

    def touch(self, thing: Hashable) -> None:
        """Note that the current step reads or writes this thing."""
        first = self._first_to_touch.setdefault(thing, self.current)
        if first != self.current:
            self._join(first)

    def depend_on_all(self) -> None:
        """Have the current step committed only if all the others are."""
        self._join(0)

    def part_of(self, step: int) -> int:
        """Return the number of a step's part, which is that of its earliest step."""
        while self._parent[step] != step:
            step = self._parent[step]
        return step

    def part_touching(self, thing: Hashable) -> int:
        """Return the part that has touched this thing."""
        return self.part_of(self._first_to_touch[thing])

    def _join(self, step: int) -> None:
        earlier, later = sorted((self.part_of(step), self.part_of(self.current)))
        self._parent[later] = earlier
