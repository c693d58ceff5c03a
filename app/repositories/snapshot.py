"""All the repositories, over one moment of the store."""

from functools import cached_property

from app.repositories.answers import Answers
from app.repositories.audit_trail import AuditTrail
from app.repositories.billing import Billing
from app.repositories.calendars import CalendarSequences
from app.repositories.chargers import ChargerRegister
from app.repositories.clusters import Clusters
from app.repositories.costs import Costs
from app.repositories.events import Feed
from app.repositories.facts import Facts
from app.repositories.households import Households
from app.repositories.jobs import Jobs
from app.repositories.keys import Keys
from app.repositories.membership import Membership
from app.repositories.messages import Messages
from app.repositories.people import People
from app.repositories.personal_data import PersonalData
from app.repositories.plans import Plans
from app.repositories.progress import Reports
from app.repositories.rentals import Rentals, WaitingList
from app.repositories.scheme import Scheme, Schemes
from app.repositories.statements import Statements
from app.repositories.tables import Tables, Writes
from app.repositories.tallies import Tallies
from app.repositories.trips import Trips
from app.repositories.vehicles import Vehicles
from app.repositories.webhooks import Webhooks


class Snapshot:
    """The stored data at one moment. Only a unit of work, which extends it, commits its writes."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.writes = tables, Writes()
        both = tables, self.writes
        self.answers = Answers(*both)
        self.audit_trail = AuditTrail(*both)
        self.billing = Billing(*both)
        self.calendars = CalendarSequences(*both)
        self.chargers = ChargerRegister(*both)
        self.clusters = Clusters(*both)
        self.costs = Costs(*both)
        self.facts = Facts(*both)
        self.feed = Feed(*both)
        self.households = Households(*both)
        self.jobs = Jobs(*both)
        self.keys = Keys(*both)
        self.membership = Membership(*both)
        self.messages = Messages(*both)
        self.people = People(*both)
        self.personal_data = PersonalData(*both)
        self.plans = Plans(*both)
        self.rentals = Rentals(*both)
        self.reports = Reports(*both)
        self.schemes = Schemes(*both)
        self.statements = Statements(*both)
        self.tallies = Tallies(*both)
        self.trips = Trips(*both)
        self.vehicles = Vehicles(*both)
        self.waiting = WaitingList(*both)
        self.webhooks = Webhooks(*both)

    @cached_property
    def scheme(self) -> Scheme:
        """What holds for the whole installation."""
        return self.schemes.read()
