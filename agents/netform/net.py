"""Validates a game's graph, and finds the part of it that each player has to imagine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

from .errors import GameError, suggest
from .nodes import Chance, Decision
from .rules import Rule

TRUE = "true_"  # before a node's name, in a proposal's arguments


class Graph:
    """Nodes and their parents, with an order in which they can be drawn."""

    def __init__(self, parents: Mapping[str, Sequence[str]], whose: str = "") -> None:
        self.parents = parents
        self.links = nx.DiGraph()
        self.links.add_nodes_from(parents)
        for name, reads in parents.items():
            _check_reads(f"Node {name}{whose}", reads, parents, "is not a node")
            self.links.add_edges_from((parent, name) for parent in reads)
        if not nx.is_directed_acyclic_graph(self.links):
            cycle = [parent for parent, _ in nx.find_cycle(self.links)]
            raise GameError(
                f"The nodes {' -> '.join([*cycle, cycle[0]])}{whose} form a cycle. Remove one of "
                "those links, or give each time step a node of its own."
            )
        position = {name: index for index, name in enumerate(parents)}
        self.order = tuple(nx.lexicographical_topological_sort(self.links, key=position.get))

    def with_ancestors(self, names: Iterable[str]) -> set[str]:
        """The nodes that must be drawn to draw these."""
        layers = nx.bfs_layers(self.links.reverse(copy=False), list(names))
        return {name for layer in layers for name in layer}

    def in_order(self, names: Iterable[str]) -> tuple[str, ...]:
        """These nodes, parents first."""
        return tuple(filter(set(names).__contains__, self.order))


@dataclass(frozen=True, eq=False)
class Player:
    """A decision node, and the net as seen from it.

    `before`, `beside` and `after` list the nodes to draw, in order. Nodes that affect neither
    the player's weights nor its utility are left out.
    """

    name: str
    observes: tuple[str, ...]
    level_0: Rule
    satisficing: Rule
    utility: Rule
    chances: dict[str, Rule]  # as it believes them to be
    proposals: dict[str, Rule]
    truths: tuple[str, ...]  # the nodes whose true values its proposals read
    before: tuple[str, ...]  # the observed and proposed nodes, and their ancestors
    beside: tuple[str, ...]  # the other nodes that its move cannot change
    after: tuple[str, ...]  # its descendants, the paper's S^v
    opponents: tuple[str, ...]  # the decision nodes among all those


class Net:
    """The real chance nodes of a game, and its players."""

    def __init__(self, nodes: Mapping[str, Chance | Decision]) -> None:
        if not nodes:
            raise GameError("A game needs at least one node: Game(name=Chance(...), ...).")
        self.chances: dict[str, Rule] = {}
        decisions: dict[str, Decision] = {}
        parents: dict[str, Sequence[str]] = {}
        for name, node in nodes.items():
            if isinstance(node, Chance):
                self.chances[name] = Rule(f"Node {name}", node.distribution)
                parents[name] = self.chances[name].reads
            elif isinstance(node, Decision):
                decisions[name], parents[name] = node, node.observes
            else:
                raise GameError(f"{name} is not a node. Wrap it in Chance(...) or Decision(...).")
        self.graph = Graph(parents)
        self._proposals = {
            name: {
                target: Rule(f"The proposal of {name} for {target}", declared)
                for target, declared in node.proposals.items()
            }
            for name, node in decisions.items()
        }
        self._truths = {name: self._truths_of(name, node) for name, node in decisions.items()}
        self.players = {name: self._player(name, node) for name, node in decisions.items()}

    def _truths_of(self, name: str, node: Decision) -> tuple[str, ...]:
        reads = {read for rule in self._proposals[name].values() for read in rule.reads}
        reads -= {*self.graph.order, *node.beliefs}  # a node may itself be called true_value
        ancestors = nx.ancestors(self.graph.links, name)
        return self.graph.in_order(each for each in ancestors if TRUE + each in reads)

    def _player(self, name: str, node: Decision) -> Player:
        observes = tuple(node.observes)
        level_0 = Rule(f"The level_0 of {name}", node.level_0, observes)
        satisficing = Rule(f"The satisficing of {name}", node.satisficing, observes)
        for rule in (level_0, satisficing):
            _check_reads(rule.label, rule.reads, observes, f"is not in the `observes` of {name}")
        utility = Rule(f"The utility of {name}", node.utility, self.graph.order)
        _check_reads(utility.label, utility.reads, self.graph.order, "is not a node")

        beliefs = {
            target: Rule(f"Node {target}, as {name} believes it,", declared)
            for target, declared in node.beliefs.items()
        }
        chances, graph = self.chances | beliefs, self._believed_graph(name, beliefs)
        descendants = nx.descendants(graph.links, name)
        hidden = graph.in_order(chances.keys() - descendants - set(observes))
        self._check_proposals(name, graph, hidden)
        needed = graph.with_ancestors([name, *utility.reads]) - {name}
        before = graph.with_ancestors([*observes, *(needed & self._proposals[name].keys())])
        return Player(
            name=name,
            observes=observes,
            level_0=level_0,
            satisficing=satisficing,
            utility=utility,
            chances=chances,
            proposals=self._proposals[name],
            truths=self._truths[name],
            before=graph.in_order(before),
            beside=graph.in_order(needed - before - descendants),
            after=graph.in_order(needed & descendants),
            opponents=graph.in_order(needed - chances.keys()),
        )

    def _believed_graph(self, name: str, beliefs: Mapping[str, Rule]) -> Graph:
        if not beliefs:
            return self.graph
        read = {parent for rule in beliefs.values() for parent in rule.reads}
        others = [other for other in self.graph.order if other != name]
        for target in beliefs:
            if target == name or (target not in others and target not in read):
                raise GameError(
                    f"{name} has a belief about {target}, which must be another node, or a new one "
                    f"that a belief reads. {suggest(target, others)}"
                )
        parents = dict(self.graph.parents)
        for opponent in self._truths.keys() - {name}:  # what it reads must be drawn before it
            parents[opponent] = (*parents[opponent], *self._truths[opponent])
        parents.update({target: rule.reads for target, rule in beliefs.items()})
        return Graph(parents, f", as {name} believes,")

    def _check_proposals(self, name: str, graph: Graph, hidden: Sequence[str]) -> None:
        for target, rule in self._proposals[name].items():
            if target not in hidden:
                raise GameError(
                    f"{name} has a proposal for {target}, but only a chance node that it neither "
                    f"observes nor affects can have one. {suggest(target, hidden)}"
                )
            readable = [
                *graph.in_order({*graph.parents[name], *nx.ancestors(graph.links, target)}),
                *(TRUE + truth for truth in self._truths[name]),
            ]
            _check_reads(rule.label, rule.reads, readable, "a proposal cannot see")


def _check_reads(label: str, reads: Iterable[str], allowed: Iterable[str], fault: str) -> None:
    for name in reads:
        if name not in allowed:
            raise GameError(f"{label} reads {name}, which {fault}. {suggest(name, allowed)}")
