"""Books and amends with the generated Python client, and prints the events' types."""

import json
import os

from cofleet_client import AuthenticatedClient
from cofleet_client.api.events import list_events
from cofleet_client.api.rentals import amend, book
from cofleet_client.models import RentalChanges, RentalOut, RentalRequest

client = AuthenticatedClient(os.environ["URL"], os.environ["KEY"])
wanted = RentalRequest.from_dict(json.loads(os.environ["REQUEST"]))
wanted.passengers, wanted.flexible = 3, True
booked = book.sync(client=client, body=wanted)
assert isinstance(booked, RentalOut), booked
amended = amend.sync(booked.id, client=client, body=RentalChanges(duration_s=1800))
assert isinstance(amended, RentalOut), amended
for event in list_events.sync(client=client).events:
    print(event.type_)
