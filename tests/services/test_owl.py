"""OWL 2 RL beside the package owlrl: both get the same random ontologies, and must infer the same triples about the
ontology's own names, and agree on whether it is consistent. docs/entailment.md lists what is left out of the comparison.

$OXHORN_SEED chooses other cases.
"""

import os
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

import owlrl
import rdflib
from rdflib.namespace import OWL, RDF, RDFS
from support import OXHORN

SEED = os.environ.get("OXHORN_SEED", "1")
OWN = "http://example.org/"
HEADER = f"""@prefix : <{OWN}> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
# In an axiom, a capital stands for a class, `p` and `q` for properties, and `x` and `y` for individuals.
AXIOMS = """
{C} rdfs:subClassOf {D}
{C} rdfs:subClassOf {D}
{C} owl:equivalentClass {D}
{C} a owl:Class
{p} rdfs:subPropertyOf {q}
{p} owl:equivalentProperty {q}
{p} a owl:ObjectProperty
{p} rdfs:domain {C}
{p} rdfs:range {C}
{p} owl:inverseOf {q}
{p} a owl:SymmetricProperty
{p} a owl:TransitiveProperty
{p} a owl:FunctionalProperty
{p} a owl:InverseFunctionalProperty
{p} owl:propertyChainAxiom ({q} {r})
{p} owl:propertyChainAxiom ({q} {r} {q})
{C} owl:intersectionOf ({D} {E})
{C} owl:unionOf ({D} {E})
{C} owl:oneOf ({x} {y})
{R} owl:onProperty {p} ; owl:someValuesFrom {C} ; rdfs:subClassOf {D}
{R} owl:onProperty {p} ; owl:someValuesFrom owl:Thing ; owl:equivalentClass {D}
{R} owl:onProperty {p} ; owl:allValuesFrom {C} . {D} rdfs:subClassOf {R}
{R} owl:onProperty {p} ; owl:hasValue {x} ; owl:equivalentClass {D}
{R} owl:onProperty :size ; owl:hasValue 1 ; owl:equivalentClass {D}
{R} owl:onProperty {p} ; owl:maxCardinality 1 . {D} rdfs:subClassOf {R}
{R} owl:onProperty {p} ; owl:maxQualifiedCardinality 1 ; owl:onClass {C} . {D} rdfs:subClassOf {R}
{x} owl:sameAs {y}
""".strip().splitlines()
DENIALS = """
{C} owl:disjointWith {D}
{C} owl:complementOf {D}
{p} a owl:IrreflexiveProperty
{p} a owl:AsymmetricProperty
{p} owl:propertyDisjointWith {q}
{x} owl:differentFrom {y}
[] a owl:AllDisjointClasses ; owl:members ({C} {D} {E})
[] owl:sourceIndividual {x} ; owl:assertionProperty {p} ; owl:targetIndividual {y}
{R} owl:onProperty {p} ; owl:maxCardinality 0 . {D} rdfs:subClassOf {R}
""".strip().splitlines()
REFLEXIVE = {OWL.sameAs, OWL.equivalentClass, OWL.equivalentProperty, RDFS.subClassOf, RDFS.subPropertyOf}
FACTS = ["{x} a {C}", "{x} {p} {y}", "{x} {p} {y}", "{x} :size {n}"]


def ontology(chance):
    forms = chance.choices(AXIOMS, k=chance.randrange(2, 10)) + chance.choices(FACTS, k=10)
    forms += chance.choices(DENIALS, k=chance.randrange(2))
    text = HEADER
    for number, form in enumerate(forms):
        names = dict(zip("CDE", chance.sample([f":C{index}" for index in range(5)], 3)))
        names |= zip("pqr", chance.sample([f":p{index}" for index in range(4)], 3))
        names |= zip("xy", chance.sample([f":i{index}" for index in range(6)], 2))
        text += form.format(**names, R=f":R{number}", n=chance.randrange(3)) + " .\n"
    return text


def comparable(graph):
    """The triples about the ontology's own names, but for tautologies and for blank nodes, which are only lists."""
    return {
        (subject, predicate, value)
        for subject, predicate, value in graph
        if subject.startswith(OWN) and not isinstance(value, rdflib.BNode) and not (predicate in REFLEXIVE and value == subject)
    }


def closure_by_peer(text):
    graph = rdflib.Graph().parse(data=text, format="turtle")
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics, axiomatic_triples=False, datatype_axioms=False).expand(graph)
    is_consistent = not any(kind.endswith("ErrorMessage") for kind in graph.objects(None, RDF.type))
    return comparable(graph), is_consistent


def closure_by_oxhorn(path):
    done = subprocess.run([OXHORN, "run", path, "--entail", "owl-rl"], capture_output=True, text=True)
    assert done.returncode == 0 or "is inconsistent" in done.stderr, done.stderr
    return comparable(rdflib.Graph().parse(data=done.stdout, format="turtle").parse(path)), done.returncode == 0


class Owl(unittest.TestCase):
    def test_random_ontologies(self):
        verdicts = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "ontology.ttl")
            for number in range(400):
                text = ontology(random.Random(f"{SEED} {number}"))
                path.write_text(text)
                expected, is_consistent = closure_by_peer(text)
                verdicts.append(is_consistent)
                with self.subTest(number):
                    found, verdict = closure_by_oxhorn(path)
                    self.assertEqual(found, expected, text)
                    self.assertEqual(verdict, is_consistent, text)
        self.assertGreater(min(verdicts.count(True), verdicts.count(False)), 20)
