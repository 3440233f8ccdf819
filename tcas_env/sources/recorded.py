"""A fixed list of encounters, as read from track files."""

from dataclasses import dataclass, field

from tcas_env.arrays import Ints, Keys
from tcas_env.sources.encounters import Encounters, Plans


@dataclass(frozen=True, eq=False)
class Recorded:
    """Episode i is encounter i, and episodes past the last encounter start the list again."""

    name: str
    digest: str
    """A hash of the content and the options."""
    encounters: Encounters = field(repr=False)

    @property
    def count(self) -> int:
        """The number of different encounters."""
        return len(self.encounters.states)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        every, rows = self.encounters, episodes % self.count
        plans = every.plans
        return Encounters(
            every.states[rows],
            every.closest_s[rows],
            None if plans is None else Plans(plans.rates, plans.start[rows], plans.seconds[rows]),
            weights=None if every.weights is None else every.weights[rows],
            labels=None if every.labels is None else every.labels[rows],
        )
