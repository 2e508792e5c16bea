"""What the workloads are made of: their files, and random graphs."""

import random
from collections.abc import Iterable

BASE = "http://example.org/"
BASE_PREFIX = f"@prefix : <{BASE}> .\n"

Edge = tuple[int, int]
Files = dict[str, str]  # the text of each file, by its name


def draw_edges(rng: random.Random, nodes: range, draws: int) -> list[Edge]:
    """Random edges among `nodes`, in order. Repeats are dropped, so there may be fewer than `draws`."""
    drawn: set[Edge] = set()
    for _ in range(draws):
        source = rng.choice(nodes)
        target = rng.choice(nodes)
        drawn.add((source, target))
    return sorted(drawn)


class Graph:
    """A directed graph, indexed for following its edges forward."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        self._targets: dict[int, list[int]] = {}
        for source, target in edges:
            self._targets.setdefault(source, []).append(target)

    def successors(self, node: int) -> list[int]:
        return self._targets.get(node, [])

    def step(self, nodes: Iterable[int]) -> set[int]:
        """Where one edge leads from any of `nodes`."""
        return {target for node in nodes for target in self.successors(node)}

    def descendants(self, origin: int) -> set[int]:
        """The nodes one or more edges away from `origin`, which is among them only if it lies on a cycle."""
        found: set[int] = set()
        frontier = {origin}
        while frontier:
            frontier = self.step(frontier) - found
            found |= frontier
        return found

    def closure_size(self) -> int:
        """How many pairs of nodes a path connects."""
        return sum(len(self.descendants(source)) for source in self._targets)


def swipl_main(goal: str) -> str:
    """The directive that makes SWI-Prolog run `goal`, print what it binds `Value` to, and exit."""
    return f":- initialization(({goal}, writeln(Value)), main).\n"
