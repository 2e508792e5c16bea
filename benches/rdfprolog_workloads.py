"""Workloads for depth-first search: RdfProlog in Turtle for oxhorn, and the same clauses for SWI-Prolog.

They use no built-ins, so whatever arithmetic they need is stored as facts.
"""

import random
from itertools import product
from typing import NamedTuple

from workload_parts import Files, swipl_main

NAMESPACES = {"VAL": "http://value.org/", "VAR": "http://variable.org/"}


class Call:
    """An operation and its arguments, of which the strings are variables and the numbers constants."""

    def __init__(self, operation: str, *arguments: int | str) -> None:
        self.operation = operation
        self.arguments = arguments

    def as_properties(self, variable_prefix: str = "VAR:") -> str:
        """A list of predicates and objects, for Turtle or, with the prefix "?", for SPARQL."""
        properties = f"VAL:operation VAL:{self.operation}"
        for place, argument in enumerate(self.arguments):
            prefix = variable_prefix if isinstance(argument, str) else "VAL:"
            properties += f" ; VAL:variable_{place} {prefix}{argument}"
        return properties

    def as_goal(self) -> str:
        arguments = ", ".join(str(argument) for argument in self.arguments)
        return f"{self.operation}({arguments})"


class Control(NamedTuple):
    """RdfProlog's name for a rule."""

    conclusion: Call
    premises: list[Call]

    def as_turtle(self, name: str) -> str:
        properties = ["VAL:type VAL:control", f"VAL:left_side [ {self.conclusion.as_properties()} ]"]
        for priority, premise in enumerate(self.premises, start=1):
            properties.append(f'VAL:right_side [ VAL:priority "{priority}" ; VAL:child [ {premise.as_properties()} ] ]')
        return statement(name, properties)

    def as_clause(self) -> str:
        goals = ", ".join(premise.as_goal() for premise in self.premises)
        return f"{self.conclusion.as_goal()} :- {goals}.\n"


def statement(name: str, properties: list[str]) -> str:
    return f"VAL:{name} " + " ;\n    ".join(properties) + " .\n"


def turtle_program(facts: list[Call], controls: list[Control]) -> str:
    """The controls must all conclude the same operation. One application has them tried in the order given."""
    turtle = [f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in NAMESPACES.items()]
    for number, fact in enumerate(facts):
        turtle.append(statement(f"given{number}", ["VAL:type VAL:fact", fact.as_properties()]))

    defined = controls[0].conclusion
    any_call = Call(defined.operation, *(f"Any{place}" for place in range(len(defined.arguments))))
    application = ["VAL:type VAL:application", f"VAL:pattern [ {any_call.as_properties()} ]"]
    for priority, control in enumerate(controls, start=1):
        name = f"rule{priority}"
        turtle.append(control.as_turtle(name))
        application.append(f'VAL:use [ VAL:control VAL:{name} ; VAL:priority "{priority}" ]')
    turtle.append(statement("in_order", application))
    return "".join(turtle)


def search(facts: list[Call], controls: list[Control], *, sparql: str, prolog: str, expected: int) -> Files:
    """The files that put the question `sparql` to oxhorn, and the goal `prolog`, which binds `Value`, to SWI-Prolog."""
    clauses = [f"{fact.as_goal()}.\n" for fact in facts]
    clauses += [control.as_clause() for control in controls]
    return {
        "program.ttl": turtle_program(facts, controls),
        "query.rq": f"PREFIX VAL: <{NAMESPACES['VAL']}>\n{sparql}\n",
        "swipl.pl": "".join(clauses) + swipl_main(prolog),
        "expected.txt": f"{expected}\n",
    }


def ackermann(_: random.Random, scale: int) -> Files:
    """A(3, n), counting up and down a stored number line. Millions of calls nest deeply and lead to a single answer."""
    argument = 9 if scale == 1 else 10
    # The closed form of A(3, n). No number met on the way is larger, so the number line ends there.
    result = 8 * 2**argument - 3
    number_line = [Call("then", number - 1, number) for number in range(1, result + 1)]
    lower_m = Call("then", "LowerM", "M")
    lower_n = Call("then", "LowerN", "N")
    controls = [
        Control(Call("ackermann", 0, "N", "Result"), [Call("then", "N", "Result")]),
        Control(Call("ackermann", "M", 0, "Result"), [lower_m, Call("ackermann", "LowerM", 1, "Result")]),
        Control(
            Call("ackermann", "M", "N", "Result"),
            [lower_m, lower_n, Call("ackermann", "M", "LowerN", "Inner"), Call("ackermann", "LowerM", "Inner", "Result")],
        ),
    ]
    asked = Call("ackermann", 3, argument, "Value")
    # The answer is an IRI, and the number is its local name.
    digits = "STRAFTER(STR(?Value), STR(VAL:))"
    return search(
        number_line,
        controls,
        sparql=f"SELECT ({digits} AS ?result) {{ [] {asked.as_properties('?')} }} LIMIT 1",
        prolog=f"once({asked.as_goal()})",
        expected=result,
    )


def peaceful_boards(size: int) -> int:
    """Counts the solutions rank by rank, keeping as bit masks the files that are attacked straight and diagonally."""
    squares = [1 << file for file in range(size)]
    boards = [(0, 0, 0)]
    for _ in range(size):
        boards = [
            (straight | square, (rising | square) << 1, (falling | square) >> 1)
            for straight, rising, falling in boards
            for square in squares
            if not square & (straight | rising | falling)
        ]
    return len(boards)


def queens(_: random.Random, scale: int) -> Files:
    """Counts the solutions of the n-queens puzzle. One long rule picks a file for each rank and checks it at once."""
    size = 11 if scale == 1 else 12
    facts = [Call("file", file) for file in range(size)]
    # peace(Gap, A, B): queens on the files A and B, Gap ranks apart, do not attack each other.
    for gap, one, other in product(range(1, size), range(size), range(size)):
        if one != other and abs(one - other) != gap:
            facts.append(Call("peace", gap, one, other))

    files = [f"File{rank}" for rank in range(size)]
    premises: list[Call] = []
    for rank, chosen in enumerate(files):
        premises.append(Call("file", chosen))
        # The nearest queen is checked first.
        for gap in range(1, rank + 1):
            premises.append(Call("peace", gap, files[rank - gap], chosen))
    board = Call("board", *files)
    anonymous_board = Call("board", *["_"] * size)
    return search(
        facts,
        [Control(board, premises)],
        sparql=f"SELECT (COUNT(*) AS ?boards) {{ [] {board.as_properties('?')} }}",
        prolog=f"aggregate_all(count, {anonymous_board.as_goal()}, Value)",
        expected=peaceful_boards(size),
    )
