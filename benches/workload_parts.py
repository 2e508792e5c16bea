"""What the workloads are made of: their files, and random graphs."""

import random
from collections import defaultdict

EX = "http://example.org/"
N3_HEAD = f"@prefix : <{EX}> .\n"

Edge = tuple[int, int]
Files = dict[str, str]  # the text of each file, by its name


def random_edges(rng: random.Random, first: int, nodes: int, count: int) -> list[Edge]:
    """Draws `count` edges among the nodes numbered from `first`. An edge drawn twice is kept once."""
    return sorted({(first + rng.randrange(nodes), first + rng.randrange(nodes)) for _ in range(count)})


def adjacency(edges: list[Edge]) -> dict[int, list[int]]:
    successors = defaultdict(list)
    for a, b in edges:
        successors[a].append(b)
    return successors


def descendants(successors: dict[int, list[int]], start: int) -> set[int]:
    """The nodes one or more edges away from `start`, which is among them only if it lies on a cycle."""
    seen: set[int] = set()
    todo = [start]
    while todo:
        for node in successors.get(todo.pop(), ()):
            if node not in seen:
                seen.add(node)
                todo.append(node)
    return seen


def reachable(successors: dict[int, list[int]], start: int) -> int:
    return len(descendants(successors, start))


def swipl_main(goal: str) -> str:
    """The directive that makes SWI-Prolog run `goal`, print what it binds `Value` to, and exit."""
    return f":- initialization(({goal}, writeln(Value)), main).\n"
