"""Straight-line drive times that count as a routing server's, and can hang or fail for a place."""

import threading

from app.domain.errors import RouterError
from app.domain.places import Place
from app.travel.straight import StraightLine
from tests.scheme import SETTINGS, km


class SlowRouter(StraightLine):
    """Answers at once, except for legs to or from one place, for which it calls `at_the_place`."""

    is_remote, is_straight = True, False

    def __init__(self, north):
        super().__init__(SETTINGS["speed_kmh"], 1)
        self.place, self.at_the_place = Place(**km(north)), self.hang
        self.is_hanging, self.released = threading.Event(), threading.Event()

    def hang(self):
        """Wait until the test releases it."""
        self.is_hanging.set()
        assert self.released.wait(60)

    def fail(self):
        """Fail as a server that is down does."""
        raise RouterError("the server cannot be reached")

    def prefetch(self, legs):
        """Call `at_the_place` if a drive between the place and another is asked for."""
        if any(self.place in leg and leg[0] != leg[1] for leg in legs):
            self.at_the_place()
