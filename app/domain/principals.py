"""Who is calling, and what follows from that."""

from typing import Literal, NamedTuple

from app.domain.rentals import member_renter_id

Role = Literal[
    "admin",
    "treasurer",
    "household",
    "renter",
    "vehicle",
    "household_calendar",
    "renter_calendar",
    "vehicle_calendar",
    # The token of a link, which can only start a session.
    "sign_in",
    # Somebody who has not signed in.
    "guest",
]


class Principal(NamedTuple):
    """A caller: a role, the household, renter or vehicle that it stands for, and its key."""

    role: Role
    subject: str | None = None
    key_id: str = ""
    # Set if the key is a person's session.
    person_id: str | None = None

    @classmethod
    def renting_as(cls, renter_id: str | None) -> "Principal":
        """Return whoever has this renter id. Rentals with none are the operator's own."""
        return OPERATOR if renter_id is None else cls("renter", renter_id)

    @property
    def is_admin(self) -> bool:
        """Whether it runs the scheme, and so sees all. The API limits a treasurer's writes."""
        return self.role in ("admin", "treasurer")

    @property
    def renter_id(self) -> str | None:
        """The id under which it rents, if it is a renter or a household."""
        if self.role == "household" and self.subject:
            return member_renter_id(self.subject)
        return self.subject if self.role == "renter" else None

    @property
    def household_id(self) -> str | None:
        """The household that it stands for, if any."""
        return self.subject if self.role == "household" else None

    def acts_for(self, role: Role, subject: str) -> bool:
        """Say whether it is that household, renter or vehicle, or an admin."""
        return self.is_admin or (self.role, self.subject) == (role, subject)

    def owns(self, renter_id: str | None) -> bool:
        """Say whether it may see and change what is booked under this renter id."""
        return self.is_admin or (renter_id is not None and renter_id == self.renter_id)


# The scheme itself, acting for nobody in particular.
OPERATOR = Principal("admin")
