"""A game's graph, checked, and the part of it that each player has to imagine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import networkx as nx

from .errors import GameError, suggest
from .nodes import Chance, Decision
from .rules import Rule

TRUE = "true_"  # before a node's name, in a proposal's arguments


@dataclass(frozen=True)
class Player:
    """A decision node, and the net as seen from it.

    `before`, `beside` and `after` list the nodes to draw, in order. Nodes that bear on neither
    the player's weights nor its utility are left out.
    """

    name: str
    observes: tuple[str, ...]
    level_0: Rule
    satisficing: Rule
    utility: Rule
    proposals: dict[str, Rule]
    truths: tuple[str, ...]  # the nodes whose true values its proposals read
    before: tuple[str, ...]  # the observed and proposed nodes, and their ancestors
    beside: tuple[str, ...]  # the other nodes that its move cannot change
    after: tuple[str, ...]  # its descendants, the paper's S^v
    opponents: tuple[str, ...]  # the decision nodes among all those


class Net:
    """The nodes of a game in an order in which they can be drawn."""

    def __init__(self, nodes: Mapping[str, Chance | Decision]) -> None:
        if not nodes:
            raise GameError("A game needs at least one node: Game(name=Chance(...), ...).")
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(nodes)
        self.chances: dict[str, Rule] = {}
        for name, node in nodes.items():
            if isinstance(node, Chance):
                self.chances[name] = Rule(f"Node {name}", node.distribution)
            elif not isinstance(node, Decision):
                raise GameError(f"{name} is not a node. Wrap it in Chance(...) or Decision(...).")
            parents = node.observes if isinstance(node, Decision) else self.chances[name].reads
            _check_reads(f"Node {name}", parents, nodes, "is not a node")
            self.graph.add_edges_from((parent, name) for parent in parents)
        if not nx.is_directed_acyclic_graph(self.graph):
            cycle = [parent for parent, _ in nx.find_cycle(self.graph)]
            raise GameError(
                f"The nodes {' -> '.join([*cycle, cycle[0]])} form a cycle. Remove one of those "
                "links, or give each time step a node of its own."
            )
        position = {name: index for index, name in enumerate(nodes)}
        self.order = tuple(nx.lexicographical_topological_sort(self.graph, key=position.get))
        self.players = {
            name: self._player(name, node)
            for name, node in nodes.items()
            if isinstance(node, Decision)
        }

    def _player(self, name: str, node: Decision) -> Player:
        observes = tuple(node.observes)
        level_0 = Rule(f"The level_0 of {name}", node.level_0, observes)
        satisficing = Rule(f"The satisficing of {name}", node.satisficing, observes)
        for rule in (level_0, satisficing):
            _check_reads(rule.label, rule.reads, observes, f"is not in the `observes` of {name}")
        utility = Rule(f"The utility of {name}", node.utility, self.order)
        _check_reads(utility.label, utility.reads, self.order, "is not a node")

        descendants = nx.descendants(self.graph, name)
        proposals = {
            target: self._proposal(name, observes, descendants, target, declared)
            for target, declared in node.proposals.items()
        }
        true_reads = {read for rule in proposals.values() for read in rule.reads} - set(self.order)
        needed = self._with_ancestors([name, *utility.reads]) - {name}
        before = self._with_ancestors([*observes, *(needed & proposals.keys())])
        return Player(
            name=name,
            observes=observes,
            level_0=level_0,
            satisficing=satisficing,
            utility=utility,
            proposals=proposals,
            truths=self._sorted(read.removeprefix(TRUE) for read in true_reads),
            before=self._sorted(before),
            beside=self._sorted(needed - before - descendants),
            after=self._sorted(needed & descendants),
            opponents=self._sorted(needed - self.chances.keys()),
        )

    def _proposal(
        self,
        name: str,
        observes: tuple[str, ...],
        descendants: set[str],
        target: str,
        given: object,
    ) -> Rule:
        hidden = self._sorted(self.chances.keys() - descendants - set(observes))
        if target not in hidden:
            raise GameError(
                f"{name} has a proposal for {target}, but only a chance node that it neither "
                f"observes nor affects can have one. {suggest(target, hidden)}"
            )
        rule = Rule(f"The proposal of {name} for {target}", given)
        truths = [TRUE + each for each in self._sorted(nx.ancestors(self.graph, name))]
        readable = [
            *self._sorted({*observes, *nx.ancestors(self.graph, target)}),
            *(truth for truth in truths if truth not in self.graph),
        ]
        _check_reads(rule.label, rule.reads, readable, "a proposal cannot see")
        return rule

    def _with_ancestors(self, names: list[str]) -> set[str]:
        return {node for layer in nx.bfs_layers(self.graph.reverse(False), names) for node in layer}

    def _sorted(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(filter(set(names).__contains__, self.order))


def _check_reads(label: str, reads: Iterable[str], allowed: Iterable[str], fault: str) -> None:
    for name in reads:
        if name not in allowed:
            raise GameError(f"{label} reads {name}, which {fault}. {suggest(name, allowed)}")
