"""`Game`: builds and plays a semi network-form game, and computes single decisions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import GameError, check_count, suggest
from .net import Net, Player
from .nodes import Chance, Decision
from .reasoning import Reasoning
from .rows import Array, Chunks, Rows
from .sampler import Sampler
from .strategies import LikelihoodWeighted, Strategy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Game:
    """A Bayes net of named `Chance` and `Decision` nodes, declared in any order. Immutable."""

    _nodes: dict[str, Chance | Decision]
    _net: Net

    def __init__(self, /, **nodes: Chance | Decision) -> None:
        object.__setattr__(self, "_net", Net(nodes))
        object.__setattr__(self, "_nodes", nodes)

    @property
    def nodes(self) -> Mapping[str, Chance | Decision]:
        """The nodes as declared. `Game(**{**game.nodes, "wind": calm})` is a variant."""
        return MappingProxyType(self._nodes)

    def __repr__(self) -> str:
        return f"<Game of {', '.join(self._net.graph.order)}; players {list(self._net.players)}>"

    def play(
        self,
        strategies: Mapping[str, Strategy] | Strategy,
        *,
        size: int = 1,
        seed: Seed = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> dict[str, Array]:
        """Plays the game `size` times, and returns every node by name, with a row per play.

        Args:
            strategies: A strategy for each player, by name, or one strategy for all.
            size: The number of independent plays.
            seed: Anything that `numpy.random.default_rng` takes.
            fixed: Nodes to hold at a value instead of drawing them. This is an intervention, not
                evidence: their ancestors are drawn as usual, and the players are not told.
        """
        check_count("size", size, 1)
        held = _rows(fixed or {}, size, per_row=False)
        for name in held.nodes:
            if name not in self._nodes:
                raise GameError(f"{name} is not a node. {suggest(name, self._nodes)}")
        if not isinstance(strategies, Mapping):
            strategies = dict.fromkeys(self._net.players, strategies)
        sampler = Sampler(self._net, np.random.default_rng(seed))
        for name, strategy in strategies.items():
            sampler.budget.check(self._player(name), strategy)
        for name in self._net.players:
            if name not in strategies and name not in held.nodes:
                raise GameError(
                    f"{name} has no strategy. Give one for each player, or one for all."
                )

        chunks, parts = Chunks(), []
        for part in chunks.slices(size):
            rows = held.take(part)
            for name in (name for name in self._net.graph.order if name not in held.nodes):
                if name in self._net.chances:
                    rows.nodes[name] = self._net.chances[name].sample(rows, sampler.rng)
                else:
                    rows.nodes[name] = sampler.move(self._net.players[name], strategies[name], rows)
            chunks.fit(rows.nodes.values())
            parts.append(rows.nodes)
        # Each node's parts are freed as they are joined, so the result is never in memory twice.
        return {name: np.concatenate([part.pop(name) for part in parts]) for name in self._nodes}

    def decide(
        self,
        player: str,
        observed: Mapping[str, Any],
        strategy: Strategy,
        *,
        size: int | None = None,
        seed: Seed = None,
        truth: Mapping[str, Any] | None = None,
        per_row: bool = False,
    ) -> Array:
        """Draws a player's move, given what it sees, and returns a row per decision.

        Args:
            player: The name of a decision node.
            observed: A value for each node that it observes.
            strategy: The strategy that the player uses.
            size: The number of independent decisions: by default 1, or one for each row.
            seed: Anything that `numpy.random.default_rng` takes.
            truth: A value for each node X that its proposals read as `true_X`.
            per_row: Whether the values in `observed` and `truth` have a row for each decision.
        """
        sampler, who, rows = self._prepare(player, observed, strategy, size, seed, truth, per_row)
        if strategy.level == 0:
            chunks, moves = Chunks(), []
            for part in chunks.slices(rows.size):
                moves.append(sampler.move(who, strategy, rows.take(part)))
                chunks.fit([moves[-1], *rows.nodes.values()])
            return np.concatenate(moves)
        parts = sampler.reason(who, strategy, rows, in_full=True)
        return np.concatenate([part.moves for part in parts])

    def inspect(
        self,
        player: str,
        observed: Mapping[str, Any],
        strategy: Strategy,
        *,
        size: int | None = None,
        seed: Seed = None,
        truth: Mapping[str, Any] | None = None,
        per_row: bool = False,
    ) -> Reasoning:
        """Decides exactly as `decide` does, and returns the candidates and their utilities too."""
        sampler, who, rows = self._prepare(player, observed, strategy, size, seed, truth, per_row)
        if strategy.level == 0:
            raise GameError(f"At level 0, {player} scores no candidates. Inspect level 1 or above.")
        parts = list(sampler.reason(who, strategy, rows, in_full=True))
        names = [field.name for field in fields(Reasoning)]
        return Reasoning(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))

    def utilities(self, plays: Mapping[str, Any]) -> dict[str, Array]:
        """Each player's utility in each of the plays that `play` returned."""
        rows = _rows(plays, None, per_row=True)
        for player in self._net.players.values():
            for name in player.utility.reads:
                if name not in plays:
                    raise GameError(f"{player.utility.label} reads {name}. Add it to the plays.")
        return {name: player.utility.numbers(rows) for name, player in self._net.players.items()}

    def draw(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plots the net: chance nodes are round, and decision nodes square."""
        from .drawing import draw_net  # import Matplotlib only when it is needed

        return draw_net(self._net.graph.links, self._net.players.keys(), ax)

    def _player(self, name: str) -> Player:
        if name not in self._net.players:
            raise GameError(f"{name} is not a decision node. {suggest(name, self._net.players)}")
        return self._net.players[name]

    def _prepare(
        self,
        name: str,
        observed: Mapping[str, Any],
        strategy: Strategy,
        size: int | None,
        seed: Seed,
        truth: Mapping[str, Any] | None,
        per_row: bool,
    ) -> tuple[Sampler, Player, Rows]:
        """Validates the arguments of `decide` and `inspect`, and turns the values into rows."""
        player = self._player(name)
        sampler = Sampler(self._net, np.random.default_rng(seed))
        sampler.budget.check(player, strategy)
        truth = truth or {}
        if fault := next(_faults(player, strategy, observed, truth), None):
            raise GameError(fault)
        return sampler, player, _rows({**truth, **observed}, size, per_row=per_row)


def _faults(
    player: Player, strategy: Strategy, observed: object, truth: Mapping[str, Any]
) -> Iterator[str]:
    """Yields the errors in the values given for a decision, the most helpful first."""
    sees = ", ".join(player.observes) or "nothing"
    if not isinstance(observed, Mapping):
        yield f"{player.name} observes {sees}. Pass a dict of values by node, not {observed!r}."
        return
    for name in observed:
        if name not in player.observes:
            yield f"{player.name} does not observe {name}: leave it out. It observes {sees}."
    for name in player.observes:
        if name not in observed:
            yield f"{player.name} observes {name}. Add its value to the observations."
    for name in truth:
        if name not in player.truths:
            yield f"No proposal of {player.name} reads true_{name}. Leave it out of truth."
    if strategy.level and isinstance(strategy, LikelihoodWeighted):
        for name in player.truths:
            if name not in truth and name not in observed:
                yield f"A proposal of {player.name} reads true_{name}. Give {name} in `truth`."


def _rows(values: Mapping[str, Any], size: int | None, *, per_row: bool) -> Rows:
    """Converts a user's values to rows. Without `per_row`, each is broadcast, not copied."""
    arrays = {name: np.asarray(value) for name, value in values.items()}
    for name, array in arrays.items():
        if array.dtype == object and all(isinstance(item, str) for item in array.flat):
            arrays[name] = array.astype(str)  # pandas stores labels as objects
        elif array.ndim == 0 and array.item() is None:
            raise GameError(f"{name} is None. Give it a value.")
    if size is None:
        size = next((len(array) for array in arrays.values() if per_row and array.ndim), 1)
    check_count("size", size, 1)
    if not per_row:
        return Rows(size, {n: np.broadcast_to(a, (size, *a.shape)) for n, a in arrays.items()})
    for name, array in arrays.items():
        if array.shape[:1] != (size,):
            raise GameError(f"{name} has shape {array.shape}, but needs {size} rows like the rest.")
    return Rows(size, arrays)
