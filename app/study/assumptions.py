"""What a study assumes beyond its survey, such as prices and grams of CO2."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.domain.errors import Fault, InputError
from app.files.source import quoted

# The on-time share of the fleet to plan on, unless the settings give one.
DEFAULT_ON_TIME = 0.95

_MONEY = "{currency}"
_DEFAULT_CURRENCY = "USD"
_AAA = (
    "AAA, “Your Driving Costs”, 2016, for a new sedan in the United States, as reported by iSeeCars"
)
_EPA = (
    "US EPA, “Greenhouse Gas Emissions from a Typical Passenger Vehicle”: 8,887 g from a gallon of "
    "petrol. The 8 litres for 100 km are an example"
)


class Assumption(NamedTuple):
    """A figure that the survey does not hold. With no `source`, its default is only an example."""

    label: str
    unit: str
    default: float
    source: str | None = None
    most: float = 1e12


ASSUMPTIONS = {
    "car_cost": Assumption(
        "Owning a car: depreciation, finance, insurance and taxes", f"{_MONEY} a year", 6351, _AAA
    ),
    "self_driving_cost": Assumption("More for one that drives itself", f"{_MONEY} a year", 2000),
    "km_cost": Assumption("Driving: fuel, maintenance and tyres", f"{_MONEY} a km", 0.092, _AAA),
    "rental_price": Assumption("Renting an idle car", f"{_MONEY} a km", 0.5),
    "days_a_year": Assumption("Days like those surveyed", "a year", 300, most=366),
    "co2": Assumption("CO₂ of today's cars", "g a km", 188, _EPA),
    "self_driving_co2": Assumption("CO₂ of self-driving cars", "g a km", 188, _EPA),
    "parking_places": Assumption("Parking places", "for each car", 1),
    "parking_area": Assumption("Area of a parking place", "m²", 12.5),
}


@dataclass(frozen=True)
class Assumptions:
    """The values that a study uses: those that the user gave, and else the defaults."""

    given: Mapping[str, float] = field(default_factory=dict)
    currency: str = _DEFAULT_CURRENCY

    def __getitem__(self, name: str) -> float:
        return self.given.get(name, ASSUMPTIONS[name].default)

    def described(self) -> Iterator[dict[str, Any]]:
        """Yield each assumption with its value, and where that comes from."""
        for name, each in ASSUMPTIONS.items():
            is_given = name in self.given
            yield {
                "name": name,
                "label": each.label,
                "value": self[name],
                "unit": each.unit.replace(_MONEY, self.currency),
                "basis": "given" if is_given else "source" if each.source else "example",
                "source": None if is_given else each.source,
            }


def parse_assumptions(pairs: Iterable[str]) -> Assumptions:
    """Read pairs such as `car_cost=4000` and `currency=CHF`, or raise InputError."""
    given: dict[str, float] = {}
    currency, messages = _DEFAULT_CURRENCY, []
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        name = name.replace("-", "_")
        if name == "currency" and 0 < len(text) <= 10:
            currency = text
        elif name not in ASSUMPTIONS:
            messages.append(
                f"{quoted(pair)} is not NAME=VALUE, with one of the names "
                f"{', '.join(ASSUMPTIONS)}, currency"
            )
        elif 0 <= (value := _number(text)) <= ASSUMPTIONS[name].most:
            given[name] = value
        else:
            most = ASSUMPTIONS[name].most
            messages.append(f"{quoted(pair)} needs a number from 0 to {most:,.0f}, such as 1.5")
    amounts = [name for name, each in ASSUMPTIONS.items() if _MONEY in each.unit]
    unset = [name for name in amounts if name not in given]
    if currency != _DEFAULT_CURRENCY and unset and not messages:
        messages.append(
            f"the default amounts are in {_DEFAULT_CURRENCY}, so with another currency also set "
            + ", ".join(unset)
        )
    if messages:
        raise InputError([Fault(message, field="--assume") for message in messages])
    return Assumptions(given, currency)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
