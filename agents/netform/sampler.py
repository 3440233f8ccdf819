"""The paper's stochastic process for a level-K move, run for many decisions at once.

A player draws candidates (step 1), imagines worlds that fit what it sees (step 2), scores each
candidate in them (step 3) and picks one (step 4). Steps 2 and 3 meet the other players' nodes,
and draw those by the same process one level down.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .errors import GameError
from .laws import check_shape
from .net import TRUE, Net, Player
from .reasoning import Reasoning, UtilitySums, Worlds, draw_until_fit
from .rows import Array, Chunks, Rows, first_occurrences, pick, same
from .rules import describe
from .strategies import Budget, LikelihoodWeighted, Strategy


class Sampler:
    """One run of a game: its random stream, and the chunk sizes learned on the way."""

    def __init__(self, net: Net, rng: np.random.Generator) -> None:
        self.net = net
        self.rng = rng
        self.budget = Budget(net)
        self._chunks: dict[tuple[str, str], Chunks] = defaultdict(Chunks)

    def move(self, player: Player, strategy: Strategy, rows: Rows) -> Array:
        """Draws the player's move in each row."""
        if strategy.level == 0:
            return player.level_0.sample(rows, self.rng)
        return np.concatenate([part.moves for part in self.reason(player, strategy, rows)])

    def reason(
        self,
        player: Player,
        strategy: Strategy,
        rows: Rows,
        *,
        in_full: bool = False,
        first_candidates: Array | None = None,
    ) -> Iterator[Reasoning]:
        """Steps 1 to 4, by chunks. A lone candidate is played unscored, unless `in_full`."""
        known = rows.only(player.observes)
        if isinstance(strategy, LikelihoodWeighted):
            known.nodes.update({TRUE + name: rows.nodes[name] for name in player.truths})
        chunks = self._chunks[player.name, "candidates"]
        for part in chunks.slices(rows.size, strategy.candidates):
            seen = known.take(part)
            repeated = seen.only(player.satisficing.reads).repeat(strategy.candidates)
            drawn = player.satisficing.sample(repeated, self.rng)
            chunks.fit([drawn, *seen.nodes.values()])
            candidates = drawn.reshape(seen.size, strategy.candidates, *drawn.shape[1:])
            if first_candidates is not None:
                candidates = np.concatenate([first_candidates[part, None], candidates[:, 1:]], 1)
            yield self._choose(player, strategy, seen, candidates, in_full)

    def _choose(
        self, player: Player, strategy: Strategy, known: Rows, candidates: Array, in_full: bool
    ) -> Reasoning:
        distinct = first_occurrences(candidates)
        scored = distinct & (in_full | (distinct.sum(axis=1, keepdims=True) > 1))
        if strategy.shares_worlds:
            results = self._estimate(player, strategy, known, candidates, scored)
        else:  # each candidate is scored as a decision of its own would be
            alone = candidates.reshape(-1, 1, *candidates.shape[2:])
            each = known.repeat(strategy.candidates)
            results = self._estimate(player, strategy, each, alone, scored.reshape(-1, 1))
        utilities, log_weight, effective = (values.reshape(known.size, -1) for values in results)
        probabilities = strategy.choice_probabilities(np.where(distinct, utilities, -np.inf))
        return Reasoning(
            moves=candidates[np.arange(known.size), pick(probabilities, self.rng)],
            candidates=candidates,
            utilities=np.where(scored, utilities, np.nan),
            probabilities=probabilities,
            log_weight=log_weight[:, 0],
            effective_samples=effective[:, 0],
        )

    def _estimate(
        self, player: Player, strategy: Strategy, known: Rows, candidates: Array, scored: Array
    ) -> tuple[Array, Array, Array]:
        """Steps 2 and 3: the mean utility of the `scored` candidates over shared worlds."""
        utilities = np.zeros(scored.shape)
        log_weight, effective = np.zeros((2, known.size))
        deciding = np.flatnonzero(scored.any(axis=1))
        chunks = self._chunks[player.name, "worlds"]
        for part in chunks.slices(len(deciding), strategy.samples):
            some = deciding[part]
            sums = UtilitySums(candidates[some], scored[some])
            lost = np.zeros(len(some), dtype=int)
            for block in chunks.slices(strategy.samples, len(some)):
                count = block.stop - block.start
                worlds = self._imagine(player, strategy, known.take(some), count, lost)
                if worlds is not None:
                    chunks.fit(worlds.rows.nodes.values())
                    self._score(player, strategy, worlds, count, sums)
            utilities[some], log_weight[some], effective[some] = sums.results(strategy.samples)
        return utilities, log_weight, effective

    def _imagine(
        self, player: Player, strategy: Strategy, known: Rows, count: int, lost: Array
    ) -> Worlds | None:
        """Step 2: `count` worlds for each decision. Those that never fit are added to `lost`."""
        weighted = isinstance(strategy, LikelihoodWeighted)
        keep_last = isinstance(strategy, LikelihoodWeighted) and strategy.keep_last
        tries = self.budget.tries(player, strategy)
        asked = known.repeat(count)
        draw = partial(self._try_worlds, player, strategy)
        chunks = self._chunks[player.name, "tries"]
        at_once = self.budget.tries_at_once(player, strategy)
        found = []
        for worlds, failed in draw_until_fit(draw, asked, tries - keep_last, chunks, at_once):
            if keep_last and len(failed):
                last = draw(asked.take(failed), keep_last=True)
                worlds = last._replace(slots=failed[last.slots])
                failed = np.delete(failed, last.slots)
            if worlds is not None and worlds.rows.size:
                found.append(worlds)
            np.add.at(lost, failed // count, 1)
            if len(failed) and lost.max() >= (strategy.samples if weighted else 1):
                seen = describe(known, player.observes, int(lost.argmax()))
                raise _no_world(player, strategy, seen, tries)
        if not found:
            return None
        rows = Rows.join([worlds.rows for worlds in found])
        self._draw(player, player.beside, strategy, rows)
        slots = np.concatenate([worlds.slots for worlds in found])
        return Worlds(slots, rows, np.concatenate([worlds.log_weights for worlds in found]))

    def _try_worlds(
        self, player: Player, strategy: Strategy, rows: Rows, *, keep_last: bool = False
    ) -> Worlds:
        """Draws the nodes that affect the weight, and drops a world once its weight is zero."""
        levels = strategy.opponent_levels()
        if len(levels) > 1:
            for name in player.opponents:
                drawn = self.rng.choice(list(levels), rows.size, p=list(levels.values()))
                rows.nodes[_level_of(name)] = drawn
        weighted = isinstance(strategy, LikelihoodWeighted)
        worlds = Worlds(np.arange(rows.size), rows, np.zeros(rows.size))
        for name in player.before:
            if name in player.observes:
                weigh = self._log_likelihood if weighted else self._log_match
                logs = weigh(player, name, strategy, worlds.rows)
                logs = np.where(logs == -np.inf, 0.0, logs) if keep_last else logs
            elif weighted and name in player.proposals:
                logs = self._propose(player, name, worlds.rows)
            else:
                self._draw(player, [name], strategy, worlds.rows)
                continue
            worlds = worlds._replace(log_weights=worlds.log_weights + logs)
            if (logs == -np.inf).any():
                worlds = worlds.take(np.flatnonzero(logs > -np.inf))
                if not worlds.rows.size:
                    return worlds
        self._chunks[player.name, "tries"].fit(worlds.rows.nodes.values())
        return worlds

    def _propose(self, player: Player, name: str, rows: Rows) -> Array:
        """Draws a node from the player's proposal, and returns the log of P / Q."""
        proposal = player.proposals[name]
        rows.nodes[name] = values = proposal.sample(rows, self.rng)
        log_q = proposal.log_density(rows, values)
        if (log_q == -np.inf).any():
            raise GameError(f"{proposal.label} gives zero density to its own draws. Check it.")
        return np.asarray(player.chances[name].log_density(rows, values) - log_q)

    def _log_match(self, player: Player, name: str, strategy: Strategy, rows: Rows) -> Array:
        """Rejection sampling: draws an observed node, and gives weight 1 to a match, else 0."""
        rule = player.chances.get(name)
        if rule is None:
            other = self.net.players[name]
            rule = other.level_0 if strategy.level == 1 else other.satisficing
        law = rule.law(rows.only(rule.reads).take(slice(1)))
        if law.continuous:
            raise GameError(
                f"{player.name} observes {name}, which is continuous, so {type(strategy).__name__} "
                "would reject every sample. Use LikelihoodWeighted, or make the node discrete."
            )
        if name not in player.chances and law.weighable:
            # A move that is never a candidate is ruled out without simulating its player.
            logs = rule.log_density(rows, rows.nodes[name])
            if (logs == -np.inf).all():
                return logs
        drawn = self._sample(player, name, strategy, rows)
        check_shape(f"Node {name}", rows.nodes[name], drawn.shape[1:])
        return np.where(same(drawn, rows.nodes[name]), 0.0, -np.inf)

    def _log_likelihood(self, player: Player, name: str, strategy: Strategy, rows: Rows) -> Array:
        """Likelihood weighting: the log density of an observed node, given its parents."""
        if name in player.chances:
            return player.chances[name].log_density(rows, rows.nodes[name])
        return self._as_opponent(self._log_move_density, name, strategy, rows)

    def _log_move_density(self, player: Player, strategy: Strategy, rows: Rows) -> Array:
        """The log of an unbiased estimate of the density of the move that the player made.

        Above level 0 there is no closed form. But the M candidates are exchangeable, so the density
        of x is M * satisficing(x) * E[P(x is played) / copies of x | the first candidate is x].
        One decision with x as its first candidate estimates that expectation.
        """
        moves = rows.nodes[player.name]
        if strategy.level == 0:
            return player.level_0.log_density(rows, moves)
        logs = player.satisficing.log_density(rows, moves)
        offered = np.flatnonzero(logs > -np.inf)
        shares = np.zeros(rows.size)
        parts = self.reason(player, strategy, rows.take(offered), first_candidates=moves[offered])
        if len(offered):
            shares[offered] = np.concatenate([_share_of_first(part) for part in parts])
        with np.errstate(divide="ignore"):
            return np.asarray(logs + np.log(strategy.candidates * shares))

    def _score(
        self, player: Player, strategy: Strategy, worlds: Worlds, count: int, sums: UtilitySums
    ) -> None:
        """Step 3: plays each candidate out in each of its decision's `count` worlds."""
        position = np.zeros(sums.decisions * count, dtype=int)
        log_weights = np.full(sums.decisions * count, -np.inf)
        position[worlds.slots] = np.arange(worlds.rows.size)
        log_weights[worlds.slots] = worlds.log_weights
        weights = sums.add_worlds(log_weights.reshape(-1, count)).ravel()
        # Outcome n plays move n // count, in the slot of that move's decision and sample n % count.
        shifts = (sums.owners - np.arange(len(sums.moves))) * count
        chunks = self._chunks[player.name, "outcomes"]
        for part in chunks.slices(len(sums.moves) * count):
            numbers = np.arange(part.start, part.stop)
            move = numbers // count
            slot = numbers + shifts[move]
            if not weights.all():
                live = weights[slot] > 0
                move, slot = move[live], slot[live]
            if len(move):
                outcomes = worlds.rows.take(position[slot])
                outcomes.nodes[player.name] = sums.moves[move]
                self._draw(player, player.after, strategy, outcomes)
                chunks.fit(outcomes.nodes.values())
                sums.add_outcomes(move, weights[slot] * player.utility.numbers(outcomes))

    def _draw(self, player: Player, names: Iterable[str], strategy: Strategy, rows: Rows) -> None:
        """Adds nodes to the player's imagined worlds."""
        for name in names:
            rows.nodes[name] = self._sample(player, name, strategy, rows)

    def _sample(self, player: Player, name: str, strategy: Strategy, rows: Rows) -> Array:
        if name in player.chances:
            return player.chances[name].sample(rows, self.rng)
        return self._as_opponent(self.move, name, strategy, rows)

    def _as_opponent(
        self,
        ask: Callable[[Player, Strategy, Rows], Array],
        name: str,
        strategy: Strategy,
        rows: Rows,
    ) -> Array:
        """Calls `ask` for an imagined opponent, at the level that it has in each world."""
        opponent = self.net.players[name]
        levels = rows.nodes.get(_level_of(name))
        if levels is None:
            (level,) = strategy.opponent_levels()
            return ask(opponent, replace(strategy, level=level), rows)
        groups = {int(level): np.flatnonzero(levels == level) for level in np.unique(levels)}
        answers = [
            ask(opponent, replace(strategy, level=level), rows.take(group))
            for level, group in groups.items()
        ]
        return np.concatenate(answers)[np.argsort(np.concatenate(list(groups.values())))]


def _level_of(name: str) -> str:
    """The key under which a world stores an opponent's level, which all candidates share."""
    return f"<level of {name}>"


def _share_of_first(reasoning: Reasoning) -> Array:
    copies = same(reasoning.candidates, reasoning.candidates[:, :1], axes=2).sum(axis=1)
    return np.asarray(reasoning.probabilities[:, 0] / copies)


def _no_world(player: Player, strategy: Strategy, seen: str, tries: int) -> GameError:
    subject = f"{player.name}, at level {strategy.level},"
    if isinstance(strategy, LikelihoodWeighted):
        return GameError(
            f"{subject} gave zero weight to all {strategy.samples} of its worlds at {seen}. If "
            "that can happen at all, raise the strategy's tries or samples, or give the decision "
            "proposals. An observed node that is exact and continuous needs some noise. "
            "To move regardless, pass keep_last=True."
        )
    return GameError(
        f"{subject} found no world with {seen} in {tries:,} tries. If that can happen at all, use "
        "LikelihoodWeighted, or raise the strategy's tries and max_work."
    )
