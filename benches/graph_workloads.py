"""Workloads that follow paths: through random graphs, through a tree, and up a hierarchy of classes."""

import random

from datalog_workloads import Rule, count_pairs
from workload_parts import BASE, BASE_PREFIX, Edge, Files, Graph, draw_edges, swipl_main

# The two ways to get a path from A to C out of a shorter one.
LEFT_RECURSION = ["A path B", "B link C"]
RIGHT_RECURSION = ["A link B", "B path C"]


def path_rules(recursion: list[str], *, backward: bool) -> list[Rule]:
    return [
        Rule("A path B", ["A link B"], backward=backward),
        Rule("A path C", recursion, backward=backward),
    ]


def count_paths(rng: random.Random, scale: int, rules: list[Rule]) -> Files:
    """The files that ask for the whole closure of a graph with ten links a node."""
    # Almost any two nodes are connected, so the answer grows with the square of their number.
    nodes = round(1000 * scale**0.5)
    links = draw_edges(rng, range(nodes), 10 * nodes)
    return count_pairs("path", rules, {"link": links}, Graph(links).closure_size())


def closure(rng: random.Random, scale: int) -> Files:
    """The transitive closure of a graph full of cycles. The question binds neither end, so all of it must be derived."""
    return count_paths(rng, scale, path_rules(LEFT_RECURSION, backward=True))


def closure_right(rng: random.Random, scale: int) -> Files:
    """Like `closure`, but a path grows at its start, so a tabling engine meets one subquery for each node."""
    return count_paths(rng, scale, path_rules(RIGHT_RECURSION, backward=True))


def closure_forward(rng: random.Random, scale: int) -> Files:
    """Like `closure`, but the N3 rules are forward ones."""
    return count_paths(rng, scale, path_rules(LEFT_RECURSION, backward=False))


def islands(rng: random.Random, scale: int) -> list[Edge]:
    """The links of many random graphs of a thousand nodes, with none from one graph to another."""
    size = 1000
    links: list[Edge] = []
    for lowest in range(0, 100 * scale * size, size):
        links += draw_edges(rng, range(lowest, lowest + size), 3 * size)
    return links


def best_connected(graph: Graph) -> tuple[int, int]:
    """Which of the first twenty nodes has the most descendants, and how many. A node picked blindly might have none."""
    counts = [len(graph.descendants(node)) for node in range(20)]
    most = max(counts)
    return counts.index(most), most


def reach(rng: random.Random, scale: int) -> Files:
    """The paths that leave a given node. One island matters; deriving them all would make some 90 million pairs."""
    links = islands(rng, scale)
    origin, paths = best_connected(Graph(links))
    return count_pairs("path", path_rules(LEFT_RECURSION, backward=True), {"link": links}, paths, first=origin)


def reach_backward(rng: random.Random, scale: int) -> Files:
    """Like `reach`, but the paths arrive at the given node, which leaves the recursive premise with nothing bound."""
    links = islands(rng, scale)
    destination, paths = best_connected(Graph((target, source) for source, target in links))
    return count_pairs("path", path_rules(LEFT_RECURSION, backward=True), {"link": links}, paths, second=destination)


def generation(rng: random.Random, scale: int) -> Files:
    """Who is a cousin of whom in a family tree, counting cousins of any degree, siblings and oneself."""
    generations = 20
    size = round(300 * scale**0.5)
    founder = 0
    elders = range(1, size + 1)
    parents = [(child, founder) for child in elders]
    for _ in range(generations - 1):
        children = range(elders.stop, elders.stop + size)
        parents += [(child, rng.choice(elders)) for child in children]
        elders = children
    rules = [
        Rule("A cousin B", ["A parent P", "B parent P"], backward=True),
        Rule("A cousin B", ["P cousin Q", "A parent P", "B parent Q"], backward=True),
    ]
    # Everyone descends from the founder, so any two of one generation are cousins, whatever was drawn.
    return count_pairs("cousin", rules, {"parent": parents}, generations * size**2)


def taxonomy(_: random.Random, scale: int) -> Files:
    """Whether a member of the lowest class is in the highest. Of the three superclasses at each level, one leads on."""
    levels = 100_000 * scale
    n3 = [BASE_PREFIX, ":specimen a :c0 .\n"]
    prolog = ["is_a(specimen, c0).\n"]
    for level in range(levels):
        above = level + 1
        for superclass in (f"c{above}", f"d{above}", f"e{above}"):
            n3.append(f"{{ ?m a :c{level} }} => {{ ?m a :{superclass} }} .\n")
            prolog.append(f"is_a(M,{superclass}) :- is_a(M,c{level}).\n")
    prolog.append(swipl_main(f"aggregate_all(count, is_a(_, c{levels}), Value)"))
    return {
        "rules.n3": "".join(n3),
        "query.rq": f"PREFIX : <{BASE}>\nSELECT (COUNT(*) AS ?members) {{ ?member a :c{levels} }}\n",
        "swipl.pl": "".join(prolog),
        "expected.txt": "1\n",
    }
