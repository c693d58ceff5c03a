"""A vehicle's side of the dispatch endpoints, with its own key."""

from tests.scheme import answer, at, km


class Car:
    """One vehicle of a test's scheme."""

    def __init__(self, scheme, vehicle_id):
        self._scheme, self.path = scheme, f"/v1/vehicles/{vehicle_id}"
        self.key = scheme.key("vehicle", vehicle_id=vehicle_id)

    def read(self, **query):
        """Read its tasks and their version."""
        return answer(self._scheme.http.get(f"{self.path}/tasks", params=query, headers=self.key))

    def tasks(self):
        """Return the kind and planned time of each task, such as "pickup 08:00"."""
        return [f"{each['kind']} {each['at'][11:16]}" for each in self.read()["tasks"]]

    def send(self, clock, north, **more):
        """Send a report, without moving the scheme's clock."""
        body = {"at": at(clock), **km(north), **more}
        return self._scheme.http.post(f"{self.path}/reports", json=body, headers=self.key)

    def report(self, clock, north, **more):
        """Move the clock, and report from this place. Return the version."""
        self._scheme.clock.set(clock)
        return answer(self.send(clock, north, **more))["version"]

    def do(self, clock, north):
        """Report its next task as done, and return that task's id."""
        task_id = self.read()["tasks"][0]["id"]
        self.report(clock, north, done=task_id)
        return task_id


def commute(car, home=0):
    """Drive a commuter's morning trip on time."""
    car.report("07:59", home)
    car.do("08:00", home)
    car.do("08:10", home + 6)


def news(scheme, prefix, *fields, headers=None):
    """Return the type of each event with this prefix, and these fields of its data."""
    return [
        (each["type"], *(each["data"].get(name) for name in fields))
        for each in scheme.events(prefix, headers)
    ]
