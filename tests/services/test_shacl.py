"""SHACL rules beside pySHACL: both get the same random shapes and data, and must infer the same triples.

Rules come in levels, which are also their `sh:order`. A rule negates or counts only what lower levels conclude, and may
be recursive within its own. No rule multiplies, since rdflib gives a decimal for a product of integers. $OXHORN_SEED chooses other cases.
"""

import os
import random
import tempfile
import unittest
from pathlib import Path

import pyshacl
import rdflib
from support import oxhorn

SEED = os.environ.get("OXHORN_SEED", "1")
HEADER = """@prefix : <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
:prefixes sh:declare [ sh:prefix "ex" ; sh:namespace "http://example.org/"^^xsd:anyURI ] .
:twice a sh:SPARQLFunction ; sh:parameter [ sh:path :x ] ; sh:select "SELECT ($x + $x AS ?y) {}" .
"""
NODES = [f":n{number}" for number in range(6)]
LABELS = ['"ab"', '"b"', '"ab"@en', '"cab"@en', '"c"@de']


class Writer:
    """Writes the parts of one rule. `level` is the highest whose conclusions a part may read."""

    def __init__(self, chance):
        self.chance = chance
        self.pick = chance.choice

    def link(self, level):
        return self.pick([":p", ":q"] + [f":link{below}" for below in range(level + 1)])

    def kind(self, level):
        return self.pick([":A", ":B"] + [f":Kind{below}" for below in range(level + 1)])

    def path(self, level, depth=2):
        if depth == 0 or self.chance.random() < 0.55:
            return self.link(level)
        one, other = self.path(level, depth - 1), self.path(level, depth - 1)
        # pySHACL does not reverse a sequence that it inverts, so only a predicate is inverted here.
        forms = [f"({one} {other})", f"[ sh:alternativePath ({one} {other}) ]", f"[ sh:inversePath {self.link(level)} ]"]
        return self.pick(forms + [f"[ sh:{name}Path {one} ]" for name in ("zeroOrMore", "oneOrMore", "zeroOrOne")])

    def of_numbers(self):
        bound = self.chance.randrange(4)
        names = ["minInclusive", "maxInclusive", "minExclusive", "maxExclusive", "hasValue", "minCount", "maxCount"]
        others = ["sh:datatype xsd:integer", "sh:lessThan :m", "sh:lessThanOrEquals :m", "sh:equals :m", "sh:in (1 2)"]
        return f"sh:path :n ; {self.pick([f'sh:{name} {bound}' for name in names] + others)}"

    def of_labels(self):
        tests = ["minLength 2", "maxLength 2", 'pattern "^A" ; sh:flags "i"', 'languageIn ("en")', "uniqueLang true"]
        return f"sh:path :label ; sh:{self.pick(tests + ['datatype xsd:string', 'nodeKind sh:Literal'])}"

    def of_links(self, level, depth):
        count = self.chance.randrange(5)
        tests = [f"minCount {count}", f"maxCount {count}", f"class {self.kind(level)}", f"hasValue {self.pick(NODES)}"]
        tests += [f"disjoint {self.link(level)}", f"equals {self.link(level)}", f"node {self.shape(level, depth - 1)}"]
        bound = f"sh:qualified{self.pick(['Min', 'Max'])}Count {self.pick([1, 2])}"
        tests += [f"qualifiedValueShape {self.shape(level, depth - 1)} ; {bound}"]
        return f"sh:path {self.path(level)} ; sh:{self.pick(tests)}"

    def shape(self, level, depth=2):
        if depth <= 0:
            return f"[ sh:class {self.kind(level)} ]"
        form = self.pick(["numbers", "labels", "links", "links", "links", "not", "and", "or", "xone", "in"])
        if form in ("and", "or", "xone"):
            return f"[ sh:{form} ({self.shape(level, depth - 1)} {self.shape(level, depth - 1)}) ]"
        if form == "not":
            return f"[ sh:not {self.shape(level, depth - 1)} ]"
        if form == "in":
            return f"[ sh:in ({' '.join(self.chance.sample(NODES, 3))}) ]"
        constraint = self.of_links(level, depth) if form == "links" else getattr(self, f"of_{form}")()
        return f"[ sh:property [ {constraint} ] ]"

    def declared_shape(self, level):
        """pySHACL finds a condition only among the nodes that say that they are shapes."""
        return f"[ a sh:NodeShape ; {self.shape(level)[1:]}"

    def expression(self, level, depth=2):
        if depth == 0 or self.chance.random() < 0.4:
            return self.pick(["sh:this", self.pick(NODES)] + 3 * [f"[ sh:path {self.path(level)} ]"])
        one, other = self.expression(level, depth - 1), self.expression(level, depth - 1)
        # sh:filterShape is left out, since pySHACL 0.40 fails on it with an exception.
        return f"[ sh:{self.pick(['union', 'intersection'])} ({one} {other}) ]"

    def triple_rule(self, level):
        conclusions = [
            f"sh:subject sh:this ; sh:predicate :link{level} ; sh:object {self.expression(level)}",
            f"sh:subject {self.expression(level)} ; sh:predicate rdf:type ; sh:object :Kind{level}",
            f"sh:subject sh:this ; sh:predicate :out{level} ; sh:object [ :twice ([ sh:path :n ]) ]",
        ]
        return f"a sh:TripleRule ; {self.pick(conclusions)}"

    def sparql_rule(self, level):
        same, lower, other = self.link(level), self.link(level - 1), self.link(level - 1)
        link, kind, out = f":link{level}", f":Kind{level}", f":out{level}"
        forms = [
            (f"$this {link} ?z", f"$this {same} ?y . ?y {self.link(level)} ?z"),
            (f"$this {link} ?z", f"$this {same} ?y . ?y {lower} ?z FILTER NOT EXISTS {{ $this {link} ?z }}"),
            (f"?y a {kind} . ?y {link} $this", f"$this {same} ?y FILTER NOT EXISTS {{ ?y {lower} ?z }}"),
            (f"$this {link} ?y", f"{{ $this {same} ?y }} UNION {{ ?y {lower} $this . ?y a {self.kind(level)} }}"),
            (f"$this {link} ?y . ?y {out} ?n", f"$this {same} ?y OPTIONAL {{ ?y :n ?n FILTER(?n > 1) }}"),
            (f"$this a {kind}", f"$this {same} ?y OPTIONAL {{ ?y {lower} ?z }} FILTER(!BOUND(?z))"),
            (f"$this {link} ?z", f"$this {same} ?y OPTIONAL {{ ?y {lower} ?z }} ?z {other} ?w"),
            (f"$this {link} ?y", f"$this {same} ?x . ?x {lower} ?y MINUS {{ ?y a {self.kind(level - 1)} }}"),
            (f"$this {link} ?y", f"$this ({same}|^{lower})+/{other}? ?y"),
            (f"$this {out} ?v", f"$this {same} ?y . ?y :n ?n . ?y :m ?m BIND(IF(?n > ?m, ?n - ?m, ?n + 10) AS ?v)"),
            (f"$this {out} ?v", f"$this :label ?l BIND(CONCAT(UCASE(STR(?l)), LANG(?l)) AS ?v) FILTER(STRLEN(?v) > 1)"),
            (f"$this {out} ?v", f"$this {same} ?y BIND(EXISTS {{ ?y {lower} $this }} AS ?v)"),
            (f"$this {link} ?y", f"VALUES ?y {{ {' '.join(self.chance.sample(NODES, 2))} }} $this {same}* ?y"),
        ]
        for total in ("COUNT(?y)", "COUNT(DISTINCT ?z)", "SUM(?n)", "MAX(?n)"):
            rows = f"$this {lower} ?y . {{ ?y {other} ?z }} UNION {{ ?y :p ?z }} ?z :n ?n"
            forms += [(f"$this {out} ?v", f"{{ SELECT $this ({total} AS ?v) {{ {rows} }} GROUP BY $this }}")]
        forms += [(f"$this {link} ?y", f"{{ SELECT $this ?y {{ $this {lower} ?y }} ORDER BY DESC(?y) LIMIT 1 }}")]
        head, body = self.pick(forms)
        query = f"CONSTRUCT {{ {head} }} WHERE {{ {body} }}".replace(":", "ex:")
        return f'a sh:SPARQLRule ; sh:prefixes :prefixes ; sh:construct "{query}"'

    def target(self, level):
        forms = [f"Class {self.kind(level)}", f"SubjectsOf {self.link(level)}", f"ObjectsOf {self.link(level)}"]
        return "sh:target" + self.pick(forms + [f"Node {', '.join(self.chance.sample(NODES, 3))}"])

    def level(self, level):
        text = f":Shape{level} a sh:NodeShape ; sh:order {level} ; {self.target(level)} ; {self.target(level)}"
        for number in range(self.pick([1, 2, 3])):
            condition = f" ; sh:condition {self.declared_shape(level - 1)}" if self.chance.random() < 0.6 else ""
            rule = self.pick([self.triple_rule, self.sparql_rule])(level)
            text += f" ;\n  sh:rule [ {rule} ; sh:order {number}{condition} ]"
        return text + " .\n"

    def data(self):
        triples = [":B rdfs:subClassOf :A"] * (self.chance.random() < 0.5)
        for predicate, objects, count in [(":p", NODES, 7), (":q", NODES, 5), ("a", [":A", ":B"], 5), (":label", LABELS, 6)]:
            triples += [f"{self.pick(NODES)} {predicate} {self.pick(objects)}" for _ in range(count)]
        triples += [f"{self.pick(NODES)} {self.pick([':n', ':n', ':m'])} {self.chance.randrange(4)}" for _ in range(10)]
        return " .\n".join(triples) + " .\n"


def in_levels(chance):
    writer = Writer(chance)
    return writer.data() + "".join(writer.level(level) for level in range(chance.choice([1, 2, 3])))


def out_of_order(chance):
    """Rules that negate each other in any direction, so that only their order says what holds."""
    writer = Writer(chance)
    text = writer.data() + ":Shape a sh:NodeShape ; sh:targetSubjectsOf :p, :q"
    for order in chance.sample(range(10), 4):
        own, rival = (f"ex:Kind{chance.randrange(3)}" for _ in range(2))
        body = f"$this ex:{chance.choice('pq')} ?y FILTER NOT EXISTS {{ $this a {rival} }}"
        query = f"CONSTRUCT {{ $this a {own} }} WHERE {{ {body} }}"
        text += f' ;\n  sh:rule [ a sh:SPARQLRule ; sh:order {order} ; sh:prefixes :prefixes ; sh:construct "{query}" ]'
    return text + " .\n"


def inferred_by_peer(text):
    graph = rdflib.Graph().parse(data=text, format="turtle")
    stated = set(graph)
    shapes = rdflib.Graph().parse(data=text, format="turtle")
    pyshacl.shacl_rules(graph, shacl_graph=shapes, inplace=True, iterate_rules=True)
    return set(graph) - stated


def inferred_by_oxhorn(path):
    return set(rdflib.Graph().parse(data=oxhorn("run", path, "--entail", "shacl"), format="turtle"))


class Shacl(unittest.TestCase):
    def compare(self, generate, cases):
        fruitful = 0
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "shapes.ttl")
            for number in range(cases):
                text = HEADER + generate(random.Random(f"{SEED} {number}"))
                path.write_text(text)
                expected = inferred_by_peer(text)
                fruitful += bool(expected)
                with self.subTest(number):
                    self.assertEqual(inferred_by_oxhorn(path), expected, text)
                    # A selective question takes another way through the rules.
                    for node in ("n0", "n1"):
                        question = f"CONSTRUCT WHERE {{ :{node} ?p ?o }}"
                        about = oxhorn("query", path, "--entail", "shacl", "-e", question)
                        found = set(rdflib.Graph().parse(data=about, format="turtle"))
                        whole = expected | set(rdflib.Graph().parse(path))
                        self.assertEqual(found, {triple for triple in whole if triple[0].endswith(f"/{node}")}, text)
        self.assertGreater(fruitful, cases / 2)

    def test_rules_in_levels(self):
        self.compare(in_levels, 400)

    def test_rules_that_depend_on_their_order(self):
        self.compare(out_of_order, 100)
