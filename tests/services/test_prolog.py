"""Prolog beside SWI-Prolog: both get the same random cases, and must read, write and answer them alike.

A case is a clause of `case(Number, Out)`, whose answers are compared. One run of each system takes a batch of cases.
$OXHORN_SEED chooses other cases.
"""

import json
import os
import random
import re
import subprocess

from support import OXHORN, Case

SEED = os.environ.get("OXHORN_SEED", "1")
# How many of the differing cases a failure shows, smallest first.
SHOWN = 5
# Larger batches are slower, since each question in the REPL takes time in proportion to the whole program.
BATCH = 250

# Every type of operator, some at the priority of a standard one, and `~` in two roles, since ties are the hard part.
DECLARATIONS = """
:- op(700, xfx, likes).  :- op(500, xfy, ++).   :- op(400, yfx, of).  :- op(200, xfy, 'Up').
:- op(500, fx, the).     :- op(300, fy, ~).     :- op(650, yfx, ~).
:- op(150, xf, done).    :- op(500, yf, ??).
"""
PREFIX = ["-", "-", "+", "\\", "\\+", ":-", "?-", "dynamic", "the", "~"]
INFIX = [*":- --> ; | -> *-> , , = \\= == =.. < is : + - - * / // mod ** ^ likes ++ of ~".split(), "Up"]
POSTFIX = ["done", "??"]
OPERATORS = PREFIX + INFIX + POSTFIX

# No atom here is a known prefix or an absolute IRI: the manual gives those another meaning and spelling.
PLAIN_ATOMS = ["a", "b", "fooBar_1", "true", "é", "!", "#", "+-"]
SYMBOL_CHARACTERS = "+-*/\\^<>=~:.?@#&$"


def quote(text, mark="'"):
    """The text as a quoted atom or string, with only the plainest escapes."""
    escapes = {"\\": "\\\\", mark: "\\" + mark}
    return mark + "".join(escapes.get(c, c) if c.isprintable() else f"\\x{ord(c):x}\\" for c in text) + mark


class Texts:
    """Texts to read. Priorities are ignored, so some texts are syntax errors, which both systems must refuse.

    The manual promises standard Prolog first, so a few texts on which SWI-Prolog departs from it are not made.
    """

    QUOTED_PARTS = [
        *["a", "B", " ", "é", "%", "/*", ".", "`", "\\\\", "\\'", '\\"', "\\`"],
        # A continued line. A letter follows, since SWI-Prolog departs from the standard if an escape or a space does.
        "\\\nz",
        *["\\a", "\\b", "\\e", "\\f", "\\n", "\\r", "\\s", "\\t", "\\v", "\\0\\", "\\101\\", "\\x41\\", "\\u00e9"],
    ]
    CHARACTERS = ["a", "Z", "0", " ", "(", ",", "%", ".", '"', "é", "''", "\\'", "\\n", "\\\\", "\\x41\\", "\\101\\"]

    def __init__(self, chance):
        self.chance = chance

    def text(self):
        tokens = self.term(self.chance.randint(0, 3))
        return tokens[0] + "".join(self.gap(left, right) + right for left, right in zip(tokens, tokens[1:]))

    def gap(self, left, right):
        """Layout can change the meaning, as in `- 1` and `-1`, or `- (a, b)` and `-(a, b)`, so it is random too."""
        last, first = left[-1], right[0]
        ends_word = last.isalnum() or last in "_'\"" or left.startswith("0'")
        starts_word = first.isalnum() or first in "_'\""
        would_merge = (ends_word and starts_word) or (last in SYMBOL_CHARACTERS and first in SYMBOL_CHARACTERS)
        # In SWI-Prolog, a name that touches a brace starts a dict.
        would_start_dict = first == "{" and last not in "([{,|"
        # It also refuses `-16'ff`, though it reads `16'ff`, and the standard makes any number negative in that way.
        would_negate_radix = left == "-" and re.match(r"[1-9]\d?'", right)
        if self.chance.random() < 0.02:
            return self.chance.choice([" /* , */ ", " % )\n", "\t"])
        return " " if would_merge or would_start_dict or would_negate_radix or self.chance.random() < 0.5 else ""

    def term(self, depth):
        """The tokens of a term."""
        if depth == 0:
            return self.leaf()
        pick = self.chance.choice

        def part():
            return self.term(self.chance.randrange(depth))

        def argument():
            # An operator that is a whole argument needs no parentheses.
            return [self.name([name for name in OPERATORS if name not in ",|"])] if self.chance.random() < 0.1 else part()

        def arguments():
            return argument() + pick([[], [",", *argument()]])

        return pick([
            lambda: [*part(), self.name(INFIX), *part()],
            lambda: [*part(), self.name(INFIX), *part(), self.name(INFIX), *part()],
            lambda: [self.name(PREFIX), *part()],
            lambda: [*part(), self.name(POSTFIX)],
            lambda: ["(", *part(), ")"],
            lambda: [pick(["f", self.quoted("'"), self.name(OPERATORS)]) + "(", *arguments(), ")"],
            lambda: ["[", *arguments(), *pick([[], ["|", *argument()]]), "]"],
            lambda: ["{", *part(), "}"],
        ])()

    def leaf(self):
        pick = self.chance.choice
        return pick([
            lambda: [pick(PLAIN_ATOMS + ["[]", "{}"])],
            lambda: [pick(["a", "b", "X", "Y", "_", "_Z"])],
            lambda: [self.number()],
            lambda: ["-", self.number()],
            lambda: [self.quoted(pick("''\""))],
            # The standard wants these parentheses, and the manual promises no more.
            lambda: ["(", self.name(OPERATORS), ")"],
        ])()

    def name(self, names):
        name = self.chance.choice(names)
        # In the standard, `a '=' b` is `a = b`. SWI-Prolog takes a quoted name as an operator only if it needs its quotes.
        return quote(name) if name[0].isupper() else name

    def quoted(self, mark):
        parts = self.chance.choices(self.QUOTED_PARTS + [mark * 2], k=self.chance.randint(0, 3))
        return mark + "".join(parts) + mark

    def number(self):
        pick = self.chance.choice
        whole = self.chance.getrandbits(pick([1, 3, 8, 70]))
        radix = self.chance.randint(2, 36)
        digits = "".join(self.chance.choices("0123456789abcdefghijklmnopqrstuvwxyz"[:radix], k=2))
        return pick([
            str(whole),
            f"{whole}.{pick(['0', '5', '250'])}{pick(['', '', 'e3', 'E+20', 'e-12'])}",
            pick([f"0b{whole:b}", f"0o{whole:o}", f"0x{whole:x}", f"0x{whole:X}", f"{radix}'{digits}"]),
            "0'" + pick(self.CHARACTERS),
        ])


class Terms:
    """Terms to write. They are given without operators, so that a fault in reading those does not show here too."""

    AWKWARD_ATOMS = ["", "A", "_a", "a b", "1", "É", "[]", "{}", ".", "/*", "%", "it's", '"', "a\\b", "\n", "\t", "\a", "\0"]
    # SWI-Prolog evaluates '.'/2 as access to a dict, so that is no term there.
    FUNCTORS = [name for name in AWKWARD_ATOMS if name != "."]
    NUMBERS = "0 1 -1 42 1.0 -2.5 0.1 -0.0 0.0001 1.0e-5 1.0e-12 1.0e10 1.0e15 1.5e20 -1180591620717411303424".split()

    def __init__(self, chance):
        self.chance = chance

    def term(self, depth):
        pick = self.chance.choice
        if depth == 0:
            return pick([
                quote(pick(PLAIN_ATOMS)),
                quote(pick(OPERATORS)),
                quote(pick(self.AWKWARD_ATOMS), pick("''\"")),
                pick(self.NUMBERS),
                pick(["a", "X", "Y", "[]"]),
            ])

        def parts(count):
            return ", ".join(self.term(self.chance.randrange(depth)) for _ in range(count))

        return pick([
            lambda: f"{quote(pick(INFIX))}({parts(2)})",
            lambda: f"{quote(pick(INFIX))}({parts(2)})",
            lambda: f"{quote(pick(PREFIX))}({parts(1)})",
            lambda: f"{quote(pick(POSTFIX + ['{}']))}({parts(1)})",
            lambda: f"{quote(pick(pick([['f'], OPERATORS, self.FUNCTORS])))}({parts(pick([1, 2, 3]))})",
            lambda: f"[{parts(pick([1, 2]))}{pick(['', ' | ' + parts(1)])}]",
        ])()


class Program:
    """A program that ends: a predicate calls only earlier ones, or itself on the tail of a list.

    X, Y and Z only ever hold constants, and S only compound terms of those, so no term becomes cyclic.
    """

    TERM_RELATIONS = ["=", "=", "\\=", "==", "\\=="]
    NUMBER_RELATIONS = ["<", ">", "=<", ">=", "=:=", "=\\="]

    def __init__(self, chance, number):
        self.chance = chance
        self.calls = []  # The start of a goal for each predicate so far. Two arguments complete it.
        self.clauses = []
        for letter in "pqr"[: chance.randint(1, 3)]:
            define = self.define_recursive if chance.random() < 0.2 else self.define_plain
            define(f"{letter}{number}")
        # The choice before the call shows whether a cut reaches further than its own predicate.
        self.clauses.append(f"case({number}, [W, X, Y]) :- member(W, [1, 2]), {self.calls[-1]}X, Y).")

    def text(self):
        return "\n".join(self.clauses)

    def define_plain(self, name):
        for _ in range(self.chance.randint(1, 3)):
            head = f"{name}({self.chance.choice(['X', 'X', self.value()])}, {self.chance.choice(['Y', 'Y', self.value()])})"
            self.clauses.append(f"{head} :- {self.body()}." if self.chance.random() < 0.8 else f"{head}.")
        self.calls.append(f"{name}(")

    def define_recursive(self, name):
        self.clauses.append(f"{name}([], X, X).")
        self.clauses.append(f"{name}([Z | Rest], X, Y) :- {self.goal(1)}, {name}(Rest, Z, Y), {self.goal(0)}.")
        self.clauses.append(f"{name}([Y | _], X, Y) :- {self.goal(1)}.")
        self.calls.append(f"{name}([1, 2], ")

    def body(self):
        # Most bodies start by binding variables. Otherwise few would have several answers, or get past arithmetic.
        choices = [self.choice(variable) for variable in "XYZ" if self.chance.random() < 0.5]
        return ", ".join([*choices, self.goal(self.chance.randint(0, 3))])

    def goal(self, depth):
        if depth == 0:
            return self.simple_goal()

        def inner():
            return self.goal(self.chance.randrange(depth))

        # These variables are each used for one goal, since what they hold would not fit X, Y, Z or S.
        fresh = f"V{self.chance.getrandbits(20)}"
        return self.chance.choice([
            lambda: f"({inner()}, {inner()})",
            lambda: f"({inner()}, !, {inner()})",
            lambda: f"({inner()} ; {inner()})",
            lambda: f"({inner()} ; {inner()})",
            lambda: f"({inner()} {self.chance.choice(['->', '*->'])} {inner()})",
            lambda: f"({inner()} -> {inner()} ; {inner()})",
            lambda: f"({inner()} *-> {inner()} ; {inner()})",
            lambda: f"\\+ {inner()}",
            lambda: f"{self.chance.choice(['call', 'once', 'ignore'])}({inner()})",
            lambda: f"call({self.chance.choice([quote(','), quote(';'), quote('->'), 'forall'])}, {inner()}, {inner()})",
            lambda: f"({fresh} = ({inner()}), {fresh})",
            lambda: f"(findall({self.value()}, {inner()}, {fresh}), member({self.value()}, {fresh}))",
            lambda: f"(findall(x, {inner()}, {fresh}), length({fresh}, {self.variable()}))",
        ])()

    def simple_goal(self):
        pick = self.chance.choice
        if self.calls and self.chance.random() < 0.3:
            start, first, second = pick(self.calls), self.value(), self.value()
            return pick([f"{start}{first}, {second})", f"call({start}{first}), {second})"])
        return pick([
            lambda: pick(["!", "!", "true", "fail"]),
            lambda: self.choice(self.variable()),
            lambda: self.choice(self.variable()),
            lambda: f"{self.variable()} {pick(self.TERM_RELATIONS)} {self.value()}",
            lambda: f"{pick(['S', self.structure()])} = {self.structure()}",
            # One side is a constant, since the order of two variables is only that of their places in memory.
            lambda: f"{self.variable()} {pick(['@<', '@>', '@=<', '@>='])} {self.constant()}",
            lambda: f"{pick(['var', 'nonvar', 'integer'])}({self.variable()})",
            lambda: f"{self.expression(1)} {pick(self.NUMBER_RELATIONS)} {self.expression(0)}",
            lambda: f"{self.variable()} is {self.expression(2)}",
        ])()

    def choice(self, variable):
        first, second = self.constant(), self.constant()
        return self.chance.choice([
            f"member({variable}, [{first}, {second}])",
            f"({variable} = {first} ; {variable} = {second})",
            f"member({variable}, [2, 0, 1])",
        ])

    def expression(self, depth):
        if depth == 0:
            return self.chance.choice([self.variable(), "1", "2", "-3"])
        left, right = (self.expression(self.chance.randrange(depth)) for _ in range(2))
        operator = self.chance.choice(["+", "-", "*", "/", "//", "mod", "rem", "div", "min", "max"])
        return f"{operator}({left}, {right})" if operator in ("min", "max") else f"({left} {operator} {right})"

    def structure(self):
        return self.chance.choice(["f({}, {})", "f({}, {})", "[{}, {}]"]).format(self.value(), self.value())

    def value(self):
        return self.variable() if self.chance.random() < 0.7 else self.constant()

    def variable(self):
        return self.chance.choice("XYZ")

    def constant(self):
        return self.chance.choice("000111222a")


# Reads a text, and describes the term in lists, tags and character codes. Those look the same in both systems,
# whatever their writers do with operators and quotes, and are JSON too.
READ = """
read_shape(Codes, Shape) :- atom_codes(Text, Codes), term_to_atom(Term, Text), term_variables(Term, Vs), shape(Vs, Term, Shape).

shape(Vs, T, ["variable", N]) :- var(T), !, nth0(N, Vs, V), V == T, !.
shape(_, [], ["nil"]) :- !.
shape(_, T, ["number", Codes]) :- number(T), !, number_codes(T, Codes).
shape(_, T, ["string", Codes]) :- string(T), !, string_codes(T, Codes).
shape(_, T, ["atom", Codes]) :- atom(T), !, atom_codes(T, Codes).
shape(Vs, [H | T], ["list" | Parts]) :- !, maplist(shape(Vs), [H, T], Parts).
shape(Vs, T, ["compound" | Parts]) :- T =.. List, maplist(shape(Vs), List, Parts).
"""

# Neither system has to catch an error: a case that raises one never gets to its last answer, `end`.
QUESTION = "N = {}, (case(N, Out) ; Out = end).\n"

# Has SWI-Prolog print what oxhorn's REPL prints for those questions.
SWIPL_MAIN = """
main(First, Last) :- forall(between(First, Last, N), catch(forall((case(N, Out) ; Out = end), show(N, Out)), _, true)).
show(N, Out) :- format("N = ~d, Out = ~W~n", [N, Out, [quoted(true), spacing(next_argument)]]).
"""


def outcomes(output, numbers):
    """For each case, its answers in order, and then `end` or `error`."""
    answers = {number: [] for number in numbers}
    for number, answer in re.findall(r"^N = (\d+), Out = (.*)$", output, re.MULTILINE):
        answers[int(number)].append(answer)
    return [found if found[-1:] == ["end"] else [*found, "error"] for found in answers.values()]


def rename_variables(answer):
    """Each system numbers variables in its own way, so number them again in order of appearance."""
    numbers = {}
    return re.sub(r"(?<!\w)_\d+", lambda name: f"_{numbers.setdefault(name[0], len(numbers))}", answer)


def decode(codes):
    return "".join(map(chr, codes))


def spell_shape(shape):
    """What `shape/3` describes, as a term without operators."""
    match shape:
        case ["variable", number]:
            return f"_{number}"
        case ["nil"]:
            return "[]"
        case ["number", codes]:
            return decode(codes)
        case ["string", codes]:
            return quote(decode(codes), '"')
        case ["atom", codes]:
            return quote(decode(codes))
        case ["list", head, tail]:
            return f"[{spell_shape(head)} | {spell_shape(tail)}]"
        case ["compound", name, *arguments]:
            return f"{spell_shape(name)}({', '.join(map(spell_shape, arguments))})"
    raise ValueError(shape)


class BesideSwiProlog(Case):
    def setUp(self):
        super().setUp()
        self.chance = random.Random(SEED)

    def output(self, command, questions=""):
        # SWI-Prolog takes the encoding of files and of its output from the locale.
        environment = {**os.environ, "LC_ALL": "C.UTF-8"}
        done = subprocess.run(command, input=questions, capture_output=True, encoding="utf-8", env=environment, timeout=300)
        self.assertEqual(done.returncode, 0, done.stderr[-2000:])
        return done.stdout

    def ask_oxhorn(self, program, numbers):
        questions = "".join(map(QUESTION.format, numbers))
        return outcomes(self.output([OXHORN, "repl", self.file("cases.pl", program)], questions), numbers)

    def ask_swipl(self, program, numbers):
        options = ["-f", "none", "--on-error=status", "-g", f"main({numbers[0]}, {numbers[-1]})", "-t", "halt"]
        return outcomes(self.output(["swipl", *options, self.file("cases.pl", program + SWIPL_MAIN)]), numbers)

    def assert_alike(self, cases, clauses, spell=rename_variables, for_oxhorn="", for_swipl=""):
        """`clauses[n]` defines case number n, and a failure shows it as `cases[n]`. `spell` makes an answer fit to compare."""
        count = len(cases)
        ours, theirs = [], []
        for first in range(0, count, BATCH):
            numbers = range(first, min(first + BATCH, count))
            program = DECLARATIONS + "".join(clauses[number] + "\n" for number in numbers)
            ours += self.ask_oxhorn(program + for_oxhorn, numbers)
            theirs += self.ask_swipl(program + for_swipl, numbers)

        # A mistake in this file could make every case an error in both systems, and so let the test pass.
        self.assertGreater(sum(outcome[-1] == "end" and len(outcome) > 1 for outcome in theirs), count / 3)

        def spelled(outcome):
            return [*map(spell, outcome[:-1]), outcome[-1]]

        reports = {}
        for case, our_outcome, their_outcome in zip(cases, map(spelled, ours), map(spelled, theirs)):
            if our_outcome != their_outcome:
                reports[case] = f"{case}\n  oxhorn: {'  '.join(our_outcome)}\n  swipl:  {'  '.join(their_outcome)}"
        if reports:
            smallest = "\n\n".join(reports[case] for case in sorted(reports, key=len)[:SHOWN])
            self.fail(f"{len(reports)} of {count} cases differ with OXHORN_SEED={SEED}. The smallest:\n\n{smallest}")

    def distinct(self, count, make):
        cases = {}  # Unlike a set, this keeps its order from one run to the next.
        while len(cases) < count:
            cases[make()] = None
        return list(cases)

    def terms(self):
        terms = Terms(self.chance)
        return self.distinct(1500, lambda: terms.term(self.chance.randint(0, 3)))

    def assert_read_alike(self, texts):
        # A text is given as codes and read when its case runs, so that a syntax error ends only that case.
        clauses = [f"case({n}, Shape) :- read_shape({list(map(ord, text))}, Shape)." for n, text in enumerate(texts)]
        self.assert_alike(texts, clauses, lambda answer: spell_shape(json.loads(answer)), for_oxhorn=READ, for_swipl=READ)

    def test_texts_are_read_as_the_same_terms(self):
        self.assert_read_alike(self.distinct(2000, Texts(self.chance).text))

    def test_answers_are_shown_as_write_term_shows_them(self):
        terms = self.terms()
        # In a list, since the REPL does not show an answer that is only a variable.
        self.assert_alike(terms, [f"case({n}, [{term}])." for n, term in enumerate(terms)])

    def test_term_to_atom_writes_as_writeq_does(self):
        terms = self.terms()
        self.assert_alike(
            terms,
            [f"case({n}, Codes) :- written({term}, Codes)." for n, term in enumerate(terms)],
            lambda answer: rename_variables(decode(json.loads(answer))),
            for_oxhorn="written(Term, Codes) :- term_to_atom(Term, Text), atom_codes(Text, Codes).\n",
            for_swipl='written(Term, Codes) :- format(codes(Codes), "~q", [Term]).\n',
        )

    def test_programs_give_the_same_answers_in_the_same_order(self):
        programs = [Program(self.chance, number).text() for number in range(1500)]
        self.assert_alike(programs, programs)
