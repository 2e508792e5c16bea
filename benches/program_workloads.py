"""Workloads that compute with numbers and compound terms, in N3, TPTP and Prolog."""

import random

from workload_parts import BASE, BASE_PREFIX, Files, swipl_main

COLLATZ_N3 = """@prefix math: <http://www.w3.org/2000/10/swap/math#> .

{ 1 :distance 0 } <= true .

{ ?even :distance ?distance } <= {
    ?even math:greaterThan 1 .
    (?even 2) math:remainder 0 .
    (?even 2) math:integerQuotient ?next .
    ?next :distance ?rest .
    (?rest 1) math:sum ?distance
} .

{ ?odd :distance ?distance } <= {
    ?odd math:greaterThan 1 .
    (?odd 2) math:remainder 1 .
    (?odd 3) math:product ?tripled .
    (?tripled 1) math:sum ?next .
    ?next :distance ?rest .
    (?rest 1) math:sum ?distance
} .

{ ?trial :length ?distance } <= { ?trial :start ?number . ?number :distance ?distance } .
"""

COLLATZ_PROLOG = """:- table distance/2.
distance(1, 0).
distance(Even, Distance) :-
    Even > 1, 0 is Even mod 2,
    Next is Even // 2,
    distance(Next, Rest), Distance is Rest + 1.
distance(Odd, Distance) :-
    Odd > 1, 1 is Odd mod 2,
    Next is 3 * Odd + 1,
    distance(Next, Rest), Distance is Rest + 1.
"""


def collatz(_: random.Random, scale: int) -> Files:
    """How far each number is from 1 under the 3n + 1 map, summed. The paths merge, so tables save most of the work."""
    starts = range(1, 100_000 * scale)
    distances = {1: 0}
    for start in starts[1:]:
        # Every smaller number has its distance already, so follow the path only until it drops below its start.
        number = start
        moves = 0
        while number >= start:
            number = 3 * number + 1 if number % 2 else number // 2
            moves += 1
        distances[start] = moves + distances[number]
    total = "aggregate_all(sum(Distance), (start(Number), distance(Number, Distance)), Value)"
    return {
        "data.ttl": BASE_PREFIX + "".join(f":t{start} :start {start} .\n" for start in starts),
        "rules.n3": BASE_PREFIX + COLLATZ_N3,
        "query.rq": f"PREFIX : <{BASE}>\nSELECT (SUM(?length) AS ?total) {{ ?trial :length ?length }}\n",
        "swipl.pl": COLLATZ_PROLOG + "".join(f"start({start}).\n" for start in starts) + swipl_main(total),
        "expected.txt": f"{sum(distances.values())}\n",
    }


# TPTP has no lists, so p(First, Rest) is a pair and `end` is the empty list.
REVERSAL_TPTP = """cnf(glue_empty, axiom, glue(end, Back, Back)).
cnf(glue_pair, axiom, glue(p(First, Rest), Back, p(First, Glued)) | ~glue(Rest, Back, Glued)).
cnf(mirror_empty, axiom, mirror(end, end)).
cnf(mirror_pair, axiom, mirror(p(First, Rest), Image) | ~mirror(Rest, Front) | ~glue(Front, p(First, end), Image)).
cnf(ending, axiom, ends_with(Id, Item) | ~row(Id, Items) | ~mirror(Items, p(Item, Others))).
"""

REVERSAL_PROLOG = """glue([], Back, Back).
glue([First|Rest], Back, [First|Glued]) :- glue(Rest, Back, Glued).
mirror([], []).
mirror([First|Rest], Image) :- mirror(Rest, Front), glue(Front, [First], Image).
ends_with(Id, Item) :- row(Id, Items), mirror(Items, [Item|_]).
"""


def as_pairs(items: list[int]) -> str:
    term = "end"
    for item in reversed(items):
        term = f"p({item},{term})"
    return term


def reversal(rng: random.Random, scale: int) -> Files:
    """The last items of many lists, found by reversing each in quadratic time. Nearly all the work is unification."""
    tptp = [REVERSAL_TPTP]
    prolog = [REVERSAL_PROLOG]
    total = 0
    for row in range(500 * scale):
        items = [rng.randrange(1000) for _ in range(100)]
        tptp.append(f"cnf(row{row}, axiom, row({row}, {as_pairs(items)})).\n")
        prolog.append(f"row({row}, {items}).\n")
        total += items[-1]
    prolog.append(swipl_main("aggregate_all(sum(Item), ends_with(_, Item), Value)"))
    return {
        "program.p": "".join(tptp),
        "query.rq": "SELECT (SUM(?item) AS ?total) { [] VAL:operation VAL:ends_with ; VAL:variable_x ?id ; VAL:variable_y ?item }\n",
        "swipl.pl": "".join(prolog),
        "expected.txt": f"{total}\n",
    }


def first_answer(program: str, expected: int) -> Files:
    """The files that ask both systems for the first solution of answer/1, from the very same Prolog text."""
    return {
        "program.pl": program,
        "query.rq": "SELECT ?value { [] VAL:operation VAL:answer ; VAL:variable_x ?value } LIMIT 1\n",
        "swipl.pl": program + swipl_main("answer(Value)"),
        "expected.txt": f"{expected}\n",
    }


TREE_SORT = """% The keys come from Lehmer's generator, so there is no data to load.
add_keys(0, _, Tree, Tree) :- !.
add_keys(Count, Previous, Tree0, Tree) :-
    Key is Previous * 48271 mod 2147483647,
    add_key(Tree0, Key, Tree1),
    Remaining is Count - 1,
    add_keys(Remaining, Key, Tree1, Tree).

add_key(leaf, Key, node(leaf, Key, leaf)).
add_key(node(Low, Pivot, High), Key, Tree) :-
    (   Key < Pivot
    ->  Tree = node(NewLow, Pivot, High), add_key(Low, Key, NewLow)
    ;   Key > Pivot
    ->  Tree = node(Low, Pivot, NewHigh), add_key(High, Key, NewHigh)
    ;   Tree = node(Low, Pivot, High)
    ).

in_order(leaf, Tail, Tail).
in_order(node(Low, Pivot, High), Sorted, Tail) :-
    in_order(Low, Sorted, [Pivot|Larger]),
    in_order(High, Larger, Tail).

% Unlike a plain sum, this changes if the keys come in the wrong order.
checksum([], Sum, Sum).
checksum([Key|Keys], Sum0, Sum) :-
    Sum1 is (Sum0 * 31 + Key) mod 1000003,
    checksum(Keys, Sum1, Sum).

tree_sort_checksum(Count, Seed, Sum) :-
    add_keys(Count, Seed, leaf, Tree),
    in_order(Tree, Sorted, []),
    checksum(Sorted, 0, Sum).
"""


def sorting(rng: random.Random, scale: int) -> Files:
    """Tree sort. Each insertion copies a path and abandons the old one, which tests how memory is reclaimed."""
    count = 200_000 * scale
    seed = rng.randrange(1, 1_000_000)
    # The generator's period is far longer than this, so no key repeats.
    states = [seed]
    for _ in range(count):
        states.append(states[-1] * 48271 % 2147483647)
    checksum = 0
    for key in sorted(states[1:]):
        checksum = (checksum * 31 + key) % 1000003
    return first_answer(TREE_SORT + f"answer(Sum) :- tree_sort_checksum({count}, {seed}, Sum).\n", checksum)


RISING_SUMS = """% rising_sum(Total, Smallest, Terms): Terms rise strictly, from Smallest or above, and add up to Total.
rising_sum(0, _, []).
rising_sum(Total, Smallest, [Term|Terms]) :-
    in_range(Smallest, Total, Term),
    Remainder is Total - Term,
    Larger is Term + 1,
    rising_sum(Remainder, Larger, Terms).

% Spelled out, so that neither system gains from a built-in between/3.
in_range(Low, High, Low) :- Low =< High.
in_range(Low, High, Number) :-
    Low < High,
    Above is Low + 1,
    in_range(Above, High, Number).
"""


def partitions(_: random.Random, scale: int) -> Files:
    """Counts the partitions of a number into distinct parts by listing them all, which tests backtracking."""
    total = 95 if scale == 1 else 120
    # Euler showed that there are as many partitions into odd parts, and those are counted like change for coins.
    counts = [1] + [0] * total
    for odd in range(1, total + 1, 2):
        for amount in range(odd, total + 1):
            counts[amount] += counts[amount - odd]
    question = f"answer(Count) :- aggregate_all(count, rising_sum({total}, 1, _), Count).\n"
    return first_answer(RISING_SUMS + question, counts[total])
