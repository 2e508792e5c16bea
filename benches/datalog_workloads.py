"""Workloads in Datalog: N3 rules over N-Triples for oxhorn, and the same rules and facts for clingo and SWI-Prolog.

Every relation is binary, so that a fact is one triple. Each workload asks how many pairs one relation has.
"""

import random
from collections import defaultdict
from typing import NamedTuple

from workload_parts import BASE, BASE_PREFIX, Edge, Files, Graph, draw_edges, swipl_main

LOG_PREFIX = "@prefix log: <http://www.w3.org/2000/10/swap/log#> .\n"


def as_pattern(atom: str) -> str:
    subject, relation, target = atom.split()
    return f"?{subject} :{relation} ?{target}"


def as_goal(atom: str) -> str:
    subject, relation, target = atom.split()
    return f"{relation}({subject}, {target})"


class Rule(NamedTuple):
    """Each atom is written as a triple, such as "Child parent Adult".

    SWI-Prolog tries premises from left to right, so they are listed in an order that suits it.
    """

    conclusion: str
    premises: list[str]
    unless: str | None = None
    backward: bool = False  # whether N3 states it with <= instead of =>

    def relation(self) -> str:
        return self.conclusion.split()[1]

    def as_n3(self) -> str:
        patterns = [as_pattern(premise) for premise in self.premises]
        if self.unless:
            patterns.append(f"[] log:notIncludes {{ {as_pattern(self.unless)} }}")
        body = f"{{ {' . '.join(patterns)} }}"
        head = f"{{ {as_pattern(self.conclusion)} }}"
        return f"{head} <= {body} .\n" if self.backward else f"{body} => {head} .\n"

    def as_clause(self, negation_operator: str) -> str:
        goals = [as_goal(premise) for premise in self.premises]
        if self.unless:
            goals.append(f"{negation_operator} {as_goal(self.unless)}")
        return f"{as_goal(self.conclusion)} :- {', '.join(goals)}.\n"


def count_pairs(
    asked: str,
    rules: list[Rule],
    stored: dict[str, list[Edge]],
    expected: int,
    *,
    first: int | None = None,
    second: int | None = None,
) -> Files:
    """The files that ask each system for the size of the relation `asked`.

    If a node is given as `first` or `second`, only the pairs that have it in that place are counted.
    """

    def ends(first_variable: str, second_variable: str, prefix: str = "") -> tuple[str, str]:
        return (
            first_variable if first is None else f"{prefix}n{first}",
            second_variable if second is None else f"{prefix}n{second}",
        )

    triples: list[str] = []
    facts: list[str] = []
    for relation, edges in stored.items():
        for subject, target in edges:
            triples.append(f"<{BASE}n{subject}> <{BASE}{relation}> <{BASE}n{target}> .\n")
            facts.append(f"{relation}(n{subject},n{target}).\n")

    # Without tables, Prolog would loop on recursion and count a pair once for each of its proofs.
    derived = dict.fromkeys(rule.relation() for rule in rules)
    prolog = [f":- table {relation}/2.\n" for relation in derived]
    prolog += [rule.as_clause("\\+") for rule in rules]
    arguments = ", ".join(ends("_", "_"))
    prolog.append(swipl_main(f"aggregate_all(count, {asked}({arguments}), Value)"))

    # A bare #show hides every atom, so clingo spends no time on printing them.
    clingo = [rule.as_clause("not") for rule in rules]
    pair = ", ".join(ends("A", "B"))
    clingo.append(f"#show.\n#show Size : Size = #count {{ {pair} : {asked}({pair}) }}.\n")

    pattern = f" :{asked} ".join(ends("?a", "?b", prefix=":"))
    return {
        "data.nt": "".join(triples),
        "rules.n3": BASE_PREFIX + LOG_PREFIX + "".join(rule.as_n3() for rule in rules),
        "query.rq": f"PREFIX : <{BASE}>\nSELECT (COUNT(*) AS ?pairs) {{ {pattern} }}\n",
        "swipl.pl": "".join(prolog + facts),
        "clingo.lp": "".join(clingo + facts),
        "expected.txt": f"{expected}\n",
    }


def transitive(rng: random.Random, scale: int) -> Files:
    """A relation joined with itself, as owl:TransitiveProperty demands, so that each pair has many proofs."""
    # The proofs grow with the cube of the number of nodes.
    last = round(600 * scale ** (1 / 3))
    # Short hops that only go forward make long paths and no cycles.
    hops: set[Edge] = set()
    for node in range(last):
        for _ in range(3):
            hops.add((node, min(node + rng.randint(1, 8), last)))
    edges = sorted(hops)
    rules = [
        Rule("A before B", ["A next B"]),
        Rule("A before C", ["A before B", "B before C"]),
    ]
    return count_pairs("before", rules, {"next": edges}, Graph(edges).closure_size())


def points_to_size(statements: dict[str, list[Edge]]) -> int:
    """Solves the analysis with a worklist: addresses flow along copies, and each may reveal further copies."""
    targets: dict[int, set[int]] = defaultdict(set)
    copied_into: dict[int, set[int]] = defaultdict(set)
    for destination, source in statements["copies"]:
        copied_into[source].add(destination)
    read_into = Graph((pointer, destination) for destination, pointer in statements["reads"])
    written_from = Graph(statements["writes"])

    pending = list(statements["takes"])
    while pending:
        variable, target = pending.pop()
        if target in targets[variable]:
            continue
        targets[variable].add(target)
        pending += [(destination, target) for destination in copied_into[variable]]
        # Now that *variable can mean target, reading or writing through it is a copy from or to target.
        revealed = [(destination, target) for destination in read_into.successors(variable)]
        revealed += [(target, source) for source in written_from.successors(variable)]
        for destination, source in revealed:
            if destination not in copied_into[source]:
                copied_into[source].add(destination)
                pending += [(destination, address) for address in targets[source]]
    return sum(len(addresses) for addresses in targets.values())


def pointers(rng: random.Random, scale: int) -> Files:
    """What each variable of a random C-like program may point to, by Andersen's rules. Two of them recurse twice."""
    # The program is made of units that share no variables, so the work grows in step with their number.
    units = 20 * scale
    variables_per_unit = 200
    statements_per_unit = {
        "takes": 100,  # p = &q
        "copies": 200,  # p = q
        "reads": 40,  # p = *q
        "writes": 40,  # *p = q
    }
    statements: dict[str, list[Edge]] = defaultdict(list)
    for kind, count in statements_per_unit.items():
        for unit in range(units):
            variables = range(unit * variables_per_unit, (unit + 1) * variables_per_unit)
            statements[kind] += draw_edges(rng, variables, count)
    rules = [
        Rule("P aims Q", ["P takes Q"]),
        Rule("P aims Target", ["Q aims Target", "P copies Q"]),
        Rule("P aims Target", ["P reads Q", "Q aims Cell", "Cell aims Target"]),
        Rule("Cell aims Target", ["P writes Q", "P aims Cell", "Q aims Target"]),
    ]
    return count_pairs("aims", rules, statements, points_to_size(statements))


def joins(rng: random.Random, scale: int) -> Files:
    """The two ends of every trip of five legs, each leg from a relation of its own. Nothing recurses."""
    nodes = round(1000 * scale**0.5)
    legs = {f"l{number}": draw_edges(rng, range(nodes), 5 * nodes) for number in range(1, 6)}
    rules = [
        Rule("A l12 C", ["A l1 B", "B l2 C"]),
        Rule("A l123 C", ["A l12 B", "B l3 C"]),
        Rule("A l45 C", ["A l4 B", "B l5 C"]),
        Rule("A trip C", ["A l123 B", "B l45 C"]),
    ]
    graphs = [Graph(edges) for edges in legs.values()]
    trips = 0
    for start in range(nodes):
        stops = {start}
        for graph in graphs:
            stops = graph.step(stops)
        trips += len(stops)
    return count_pairs("trip", rules, legs, trips)


def negation(rng: random.Random, scale: int) -> Files:
    """The closure of a dense graph less that of a sparse one: the second must be complete before it is negated."""
    nodes = round(1000 * scale**0.5)
    dense = draw_edges(rng, range(nodes), 4 * nodes)
    sparse = draw_edges(rng, range(nodes), 2 * nodes)
    rules = [
        Rule("A by_bus B", ["A bus B"]),
        Rule("A by_bus C", ["A by_bus B", "B bus C"]),
        Rule("A by_tram B", ["A tram B"]),
        Rule("A by_tram C", ["A by_tram B", "B tram C"]),
        Rule("A needs_bus B", ["A by_bus B"], unless="A by_tram B"),
    ]
    buses = Graph(dense)
    trams = Graph(sparse)
    pairs = sum(len(buses.descendants(node) - trams.descendants(node)) for node in range(nodes))
    return count_pairs("needs_bus", rules, {"bus": dense, "tram": sparse}, pairs)
