"""The scheme's chargers, as the schedule uses them."""

from collections.abc import Iterable

from app.domain.energy.chargers import Charger, Chargers, base_charger
from app.domain.energy.workloads import ChargingMap
from app.domain.travel import Travel
from app.domain.vehicles import VehicleState

# At an assumed charger, only the vehicle limits the power, and nobody waits for a plug.
_ASSUMED_KW, _ASSUMED_PLUGS = 1e6, 10**9


class Stations:
    """The chargers that work. Until any has been registered, each base is taken to have plugs.

    `token` names this state of the register, and is empty while there is none.
    """

    def __init__(self, token: str = "", working: Iterable[Charger] = ()) -> None:
        self.token = token
        self._chargers = Chargers(working)
        self._maps: dict[object, ChargingMap] = {}

    def map_for(self, vehicle: VehicleState, travel: Travel, keeps_margins: bool) -> ChargingMap:
        """Return the chargers that a vehicle may use, and the roads to them."""
        key = keeps_margins, travel, self.token or (vehicle.cluster_id, vehicle.base)
        if (found := self._maps.get(key)) is None:
            assumed = base_charger(vehicle.cluster_id, vehicle.base, _ASSUMED_KW, _ASSUMED_PLUGS)
            chargers = self._chargers if self.token else Chargers([assumed])
            found = self._maps[key] = ChargingMap(travel, chargers, keeps_margins)
        return found
