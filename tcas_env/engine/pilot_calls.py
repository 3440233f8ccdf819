"""Calls the pilots that the engine flies, each once for all the rows that wait for it."""

from collections.abc import Mapping

import numpy as np

from tcas_env.arrays import Floats32, Ints, Records
from tcas_env.engine.seat_pilots import joined_traits
from tcas_env.engine.slots import Seats, Slots
from tcas_env.policies.memory import Memory
from tcas_env.policies.pilots import CheckedPilot, Choices


def ask_pilots(slots: Slots, rows: Ints) -> None:
    """Writes the actions of the pilots who are due."""
    is_due = slots.seats["is_due"]
    joined: dict[CheckedPilot, dict[int, Ints]] = {}
    for seat, pilots in slots.seat_pilots.items():
        moving = flying = shared = rows[is_due[:, seat][rows]]
        if pilots.sees_idle_steps:
            flying = slots.flying(rows[slots.is_observed(rows)])
            shared = flying[slots.can_move[flying].any(axis=1)]
        for pilot, memory, own in pilots.groups(moving, flying, shared):
            if pilot.joins_seats and len(slots.seat_pilots) > 1:
                joined.setdefault(pilot, {})[seat] = own
            else:
                _take(slots, _ask_pilot(slots, pilot, memory, own, seat), own, seat)
    for pilot, parts in joined.items():
        _ask_for_all_seats(slots, pilot, parts)


def show_idle_endings(slots: Slots, rows: Ints) -> None:
    """Shows a pilot with memory the end of each encounter that has shown it nothing.

    An environment that skips idle steps does the same, in that encounter's one step.
    """
    for seat, pilots in slots.seat_pilots.items():
        has_moved = slots.seats["moves"][rows] > 0
        idle, all_idle = rows[~has_moved[:, seat]], rows[~has_moved.any(axis=1)]
        for pilot, memory, own in pilots.groups(idle, rows[:0], all_idle):
            if pilot.policy.has_memory:
                _ask_pilot(slots, pilot, memory, own, seat)


def _ask_for_all_seats(slots: Slots, pilot: CheckedPilot, parts: Mapping[int, Ints]) -> None:
    """Equal to asking for each seat's rows in turn, in one call."""
    rows = np.concatenate(list(parts.values()))
    seats = np.array(list(parts)).repeat([len(each) for each in parts.values()])
    traits = joined_traits(slots.seat_pilots, parts) if pilot.has_traits else None
    seen, seeds = slots.observe(rows, seats), slots.pilot_seeds(rows, seats)
    _take(slots, pilot.ask(seen, seeds, slots.episodes[rows], traits=traits), rows, seats)


def _take(slots: Slots, choices: Choices, rows: Ints, seats: Seats) -> None:
    actions, fallbacks, worlds = choices
    slots.actions[rows, seats, : actions.shape[1]] = actions
    if np.count_nonzero(fallbacks):
        slots.fallbacks[rows, seats] += fallbacks
    if np.count_nonzero(worlds):
        slots.imagined_worlds[rows, seats] += worlds


def _ask_pilot(slots: Slots, pilot: CheckedPilot, memory: Memory, rows: Ints, seat: int) -> Choices:
    truth: Records | Floats32 | None = None
    if pilot.sees_state:
        truth = slots.scaled_states(rows, seat, 1 + slots.world.model.config.sight.intruders)
    elif pilot.privileged:
        truth = slots.truth(rows, seat)
    seen, seeds, traits = slots.observe(rows, seat), slots.pilot_seeds(rows, seat), None
    if pilot.has_traits and (drawn := slots.seat_pilots[seat].traits) is not None:
        traits = drawn.take(rows)  # many times faster than indexing, for records
    return pilot.ask(seen, seeds, slots.episodes[rows], truth, memory, rows, traits)
