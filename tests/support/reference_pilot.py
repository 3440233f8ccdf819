"""The sequential game's level-K pilot in plain NumPy, written from its rules in docs/earlier.md.

It shares no code with the compiled pilot. Every array has a row for each decision. An aircraft is
x, y, z, heading, vertical rate and speed, and own aircraft comes before the intruder.
"""

from dataclasses import dataclass, replace
from math import exp, factorial

import numpy as np

from tcas_env import Model

X, Y, Z, HEADING, RATE, SPEED = range(6)
SIGMAS = np.array([100, 100, 20, 0.05, 5, 10])
GAIN = 1 - exp(-1 / 3)


@dataclass(frozen=True)
class Situation:
    aircraft: np.ndarray  # (n, 2, 6), as seen
    target: np.ndarray
    before: np.ndarray
    flown: np.ndarray | None  # None at the first decision
    sense: float
    least: float
    elapsed: int
    equipped: bool

    @classmethod
    def of(cls, observation, count):
        seen = Model.decode(observation)
        own = [0, 0, seen["altitude_ft"], 0, seen["vertical_rate_fps"], seen["speed_fps"]]
        names = ("ahead_ft", "left_ft", "above_ft", "heading_rad", "vertical_rate_fps", "speed_fps")
        other = [seen[f"intruder_{name}"] for name in names]
        other[Z] += own[Z]
        return cls(
            np.tile([own, other], (count, 1, 1)),
            np.full(count, seen["advisory_fps"]),
            np.full(count, seen["rate_before_fps"]),
            np.full(count, seen["commanded_rate_fps"]) if seen["has_moved"] else None,
            seen["advisory_sense"],
            seen["least_rate_fps"],
            int(seen["since_first_advisory_s"]),
            seen["intruder_equipped"],
        )


def relative(aircraft):
    """The intruder's position and velocity, less own."""
    speed, heading = aircraft[..., SPEED], aircraft[..., HEADING]
    velocity = np.stack([speed * np.cos(heading), speed * np.sin(heading), aircraft[..., RATE]], -1)
    return aircraft[:, 1, :3] - aircraft[:, 0, :3], velocity[:, 1] - velocity[:, 0]


def welfare(aircraft, move, reply, flown, elapsed):
    """Flies second by second, and looks for the closest approach within each second."""
    first_acts = max(5 - elapsed, 0)
    acts = first_acts if flown is None else max(first_acts, 2)
    (offset, velocity), rates = relative(aircraft), aircraft[..., RATE].copy()
    least, flying = np.full(len(move), np.inf), np.ones(len(move), bool)
    for second in range(160):
        velocity[:, 2] = rates[:, 1] - rates[:, 0]
        nearest = np.clip(-(offset * velocity).sum(1) / (velocity**2).sum(1), 0, 1)
        distance = np.linalg.norm(offset + nearest[:, None] * velocity, axis=1)
        close = np.flatnonzero(distance < 510)
        points = offset[close, None] + np.linspace(0, 1, 201)[:, None] * velocity[close, None]
        inside = (np.hypot(points[..., X], points[..., Y]) < 500) & (np.abs(points[..., Z]) < 100)
        distance[close[inside.any(axis=1)]] = 0
        least = np.where(flying, np.minimum(least, distance), least)
        offset = offset + velocity
        if second >= acts:
            rates += GAIN * (np.column_stack([move, reply]) - rates)
        elif second >= first_acts:
            rates[:, 0] += GAIN * (flown - rates[:, 0])
        opening = (offset * velocity)[:, :2].sum(1)
        slant_opening = opening + offset[:, Z] * (rates[:, 1] - rates[:, 0])
        flying &= ~((opening > 0) & (slant_opening > 0) & (np.hypot(*offset[:, :2].T) > 500))
        if not flying.any():
            break
    return least


@dataclass(frozen=True)
class Reference:
    weights: tuple[float, float, float]
    generator: np.random.Generator
    candidates: int = 5
    samples: int = 10
    intruder_reacts: float = 0.5
    precision: float | None = None
    mean_level: float | None = None

    def decide(self, now, level):
        count = len(now.target)
        if level == 0:
            return np.clip(self.generator.normal(now.target, 20), -50, 50)
        moves = self.generator.uniform(-50, 50, (count, self.candidates))
        if now.flown is not None:
            moves = np.column_stack([moves, now.flown])

        worlds = self.blurred(now.aircraft.repeat(self.samples, axis=0))
        replies = self.replies(now, worlds, level)
        flown = None if now.flown is None else now.flown.repeat(self.samples)
        endings = [
            welfare(worlds, m.repeat(self.samples), replies, flown, now.elapsed) for m in moves.T
        ]
        safety = np.log1p(endings).reshape(-1, count, self.samples).mean(axis=2).T

        offset, velocity = (each[:, :2] for each in relative(now.aircraft))
        left = np.clip(-(offset * velocity).sum(1) / (velocity**2).sum(1), 1, 40)[:, None]
        effort, disobedience = abs(moves - now.before[:, None]), abs(moves - now.target[:, None])
        costs = self.weights[1] * effort + self.weights[2] * disobedience
        utilities = self.weights[0] * safety - costs * left / (left + now.elapsed)
        return moves[np.arange(count), self.pick(utilities)]

    def blurred(self, aircraft):
        return self.generator.normal(aircraft, SIGMAS)

    def replies(self, now, worlds, level):
        rates = worlds[:, 1, RATE]
        if not now.equipped:
            return rates
        least = min(now.least, 25)
        target = np.clip(-now.sense * np.maximum(-now.sense * rates, least), -50, 50)
        reacts = self.generator.random(len(rates)) < (
            1 if now.flown is None else self.intruder_reacts
        )
        levels, replies = self.levels_below(level, len(rates)), rates.copy()
        for below in np.unique(levels):
            rows = reacts & (levels == below)
            theirs = replace(
                now,
                aircraft=self.blurred(worlds[rows, ::-1]),
                target=target[rows],
                before=rates[rows],
                flown=None if now.flown is None else rates[rows],
                sense=-now.sense,
            )
            replies[rows] = self.decide(theirs, below)
        return replies

    def levels_below(self, level, count):
        if self.mean_level is None:
            return np.full(count, level - 1)
        masses = np.array([self.mean_level**k / factorial(k) for k in range(level)])
        return self.generator.choice(level, count, p=masses / masses.sum())

    def pick(self, utilities):
        if self.precision is None:
            return utilities.argmax(axis=1)
        odds = np.exp(self.precision * (utilities - utilities.max(axis=1, keepdims=True)))
        draws = self.generator.random((len(odds), 1)) * odds.sum(axis=1, keepdims=True)
        return (odds.cumsum(axis=1) < draws).sum(axis=1)
