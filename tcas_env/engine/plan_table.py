"""The flight plans of a simulation's slots, which start and end at different times."""

import numpy as np

from tcas_env.arrays import Floats, Ints, Records
from tcas_env.sources import Plans


class PlanTable:
    """One table of planned rates, in which each encounter has an offset and a length.

    The source's table is shared while it contains every slot's plan. Once the slots have plans from
    different tables, each slot's plan is copied to its own block of a private table.
    """

    def __init__(self, size: int, aircraft: int) -> None:
        self.rates: Floats = np.zeros((0, aircraft, 3))
        self._size = size
        self._stride = 0  # rows for each slot, or 0 while the table is a source's

    def assign(self, records: Records, rows: Ints, plans: Plans | None) -> None:
        """Gives the encounters in `rows` these plans."""
        starts, lengths = records["plan_start"], records["plan_seconds"]
        lengths[rows] = 0
        if plans is None:
            return
        if plans.rates is self.rates or not lengths.any():
            self.rates, self._stride = np.ascontiguousarray(plans.rates, np.float64), 0
            starts[rows] = plans.start
        else:
            longest = int(max(plans.seconds.max(), lengths.max()))
            if longest > self._stride:
                former, self._stride = self.rates, longest
                self.rates = np.empty((self._size * longest, *former.shape[1:]))
                starts[:] = self._copy_in(np.arange(self._size), Plans(former, starts, lengths))
            starts[rows] = self._copy_in(rows, plans)
        lengths[rows] = plans.seconds

    def _copy_in(self, rows: Ints, plans: Plans) -> Ints:
        """Fills these rows' blocks. What follows a plan in its block is never read."""
        if len(plans.rates):
            seconds = plans.start[:, None] + np.arange(self._stride)
            blocks = self.rates.reshape(self._size, self._stride, *self.rates.shape[1:])
            blocks[rows] = plans.rates.take(seconds, axis=0, mode="clip")
        return rows * self._stride
