//! IRIs that the engine itself knows. Every dictionary starts with them, so their ids are constants.

use super::{OPEN, Term};

pub(crate) const VAL: &str = "http://value.org/";
pub(crate) const VAR: &str = "http://variable.org/";
pub(crate) const SOME: &str = "http://some.org/";
pub(crate) const SLOT: &str = "http://value.org/variable_";
pub(crate) const OX: &str = "urn:oxhorn:";
pub(crate) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub(crate) const OWL: &str = "http://www.w3.org/2002/07/owl#";
/// The symbols that TPTP and JSON-LD-LOGIC write with a `$`.
pub(crate) const TPTP: &str = "urn:oxhorn:tptp:";
/// Prolog's built-ins.
pub(crate) const PROLOG_BUILTIN: &str = "urn:oxhorn:prolog:";
/// Vadalog's operators and functions.
pub(crate) const VADALOG: &str = "urn:oxhorn:vadalog:";
/// The helper operations of the built-in rule files.
pub(crate) const ENTAILMENT: &str = "urn:oxhorn:entailment:";
/// SPARQL's operators and functions, where they stand in a rule.
pub(crate) const SPARQL: &str = "urn:oxhorn:sparql:";
pub(crate) const SH: &str = "http://www.w3.org/ns/shacl#";
pub(crate) const SWRL: &str = "http://www.w3.org/2003/11/swrl#";
pub(crate) const SWAP: &str = "http://www.w3.org/2000/10/swap/";
pub(crate) const LOG: &str = "http://www.w3.org/2000/10/swap/log#";
/// The built-ins of the EYE reasoner.
pub(crate) const EYE: &str = "http://eulersharp.sourceforge.net/2003/03swap/log-rules#";
/// The predicates of the rules that stand for one call of a Vadalog graph function.
pub(crate) const GRAPH_FUNCTION: &str = "urn:oxhorn:graphFunction:";
/// How the namespaces of RIF's functions and predicates start.
pub(crate) const RIF: &str = "http://www.w3.org/2007/rif-builtin-";
const LIST_BUILTIN: &str = "http://www.w3.org/2000/10/swap/list#";
/// The operations that stand for the alternatives in an N3 premise.
pub(crate) const CHOICE: &str = "urn:oxhorn:choice:";
pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

macro_rules! vocabulary {
    ($($namespace:ident { $($name:ident = $local:literal),* $(,)? })*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Id { $($($name),*),* }
        $($(pub(crate) const $name: Term = Term(Id::$name as u32);)*)*
        pub(super) const KNOWN: &[(&str, &str)] = &[$($(($namespace, $local)),*),*];
    };
}

vocabulary! {
    VAL {
        OPERATION = "operation", TYPE = "type", LEFT_SIDE = "left_side", RIGHT_SIDE = "right_side", CHILD = "child",
        ID = "id", PRIORITY = "priority", RULE = "rule", CONTROL = "control", APPLICATION = "application",
        PATTERN = "pattern", USE = "use", FUNCTION = "function", FACT = "fact", CONS = "cons", NIL = "nil",
        X = "variable_x", Y = "variable_y", Z = "variable_z", FOURTH = "variable_4",
        STATED = "variable_-stated", COMMA = ",", SEMICOLON = ";", CUT = "!", CALL = "call", RDF_GOAL = "rdf",
        BELOW = "%3C", SAME = "=", ABOVE = "%3E", DASH = "-",
    }
    OX {
        TABLED = "tabled", ARC = "arc", NARC = "narc", SLOTS = "slots", SKOLEM = "skolem", NOT = "not",
        ALSO = "also", EXISTS = "exists", NODE = "node", FACT_NODE = "factNode", NO_NODE = "noNode",
        GRAPH = "graph", UNIVERSAL = "variable", LOCAL = "blank", QUOTE = "quote", HOLDS = "holds",
        VIOLATION = "violation", PROGRAM = "program", TRANSLATED = "translated", COLLECT = "collect",
        TEMPLATE = "template", INTO = "into", TIMING = "timing", LAYERED = "layered", CHASE = "chase",
        GOALS = "goals", ALL = "all", SHOWN = "shown", FREE = "free", CLAUSE = "clause", OR = "or",
        NAME = "name", AXIOM = "axiom", CONJECTURE = "conjecture", NEGATED_CONJECTURE = "negatedConjecture",
        EQUAL = "equal", EVALUATE = "evaluate", AGGREGATE = "aggregate", PART = "part", FRACTION = "real", SET = "set", TUPLE = "tuple",
        ERROR = "error", COMPUTE = "compute", TEST = "test", RAISE = "raise", GROUPS = "groups", RUNNING = "running",
        SHALLOW = "shallow", NULL = "null", STORE = "store", VERSION = "formatVersion", POSITION = "position",
        MENTION = "mention", PREFIX = "prefix", OUTPUTS = "outputs", PROLOG = "prolog", OP = "op", TABLE = "table",
        DYNAMIC = "dynamic", QUERY = "query", UNBOUND = "unbound", GOAL = "goal", REPEAT = "repeat", NOTE = "note",
        TRIPLE = "triple", TRIPLE_PARTS = "tripleParts", HELPER = "helper", NAMED_GRAPH = "namedGraph", DATATYPE = "datatype",
        FITS = "fits", ANYTHING = "anything", VALUE = "value", SPARQL_TEST = "sparqlTest", SPARQL_VALUE = "sparqlValue",
        HAS_DATATYPE = "hasDatatype", IN_DATATYPE = "inDatatype", SPELLING = "spelling",
        OUTSIDE_DATATYPE = "outsideDatatype", DIFFERENT_VALUE = "differentValue",
        ANSWER = "answer", IN_ORDER = "inOrder", HOSTED = "hosted", HOSTED_TEST = "hostedTest", BACKWARD = "backward",
        GIVEN = "given", FINDALL_IN = "findallIn", STRUCT = "struct", EXPLODE = "explode", EQUATE = "equate", MERGED = "merged",
    }
    RDF { RDF_TYPE = "type", LIST = "List", RDF_NIL = "nil", FIRST = "first", REST = "rest" }
    RDFS { SUBCLASS = "subClassOf" }
    OWL { SAME_AS = "sameAs", RATIONAL = "rational", IMPORTS = "imports", ONTOLOGY = "Ontology", VERSION_IRI = "versionIRI" }
    SH { SH_RULE = "rule", SH_PROPERTY = "property", SH_PARAMETER = "parameter" }
    SWRL { SWRL_HEAD = "head" }
    TPTP {
        LESS = "less", LESS_EQ = "lesseq", GREATER = "greater", GREATER_EQ = "greatereq", IS_INT = "is_int",
        IS_RAT = "is_rat", IS_REAL = "is_real", IS_NUMBER = "is_number", IS_LIST = "is_list",
        IS_DISTINCT = "is_distinct", SUBSTR = "substr", SUBSTR_AT = "substrat",
        UMINUS = "uminus", FLOOR = "floor", CEILING = "ceiling", TRUNCATE = "truncate", ROUND = "round",
        TO_INT = "to_int", TO_RAT = "to_rat", TO_REAL = "to_real", SUM = "sum", DIFFERENCE = "difference",
        PRODUCT = "product", QUOTIENT = "quotient", QUOTIENT_E = "quotient_e", QUOTIENT_T = "quotient_t",
        QUOTIENT_F = "quotient_f", REMAINDER_E = "remainder_e", REMAINDER_T = "remainder_t",
        REMAINDER_F = "remainder_f", FIRST_OF = "first", REST_OF = "rest", STRLEN = "strlen",
        ANS = "ans", SORT = "sort", INDIVIDUAL = "i", PROPOSITION = "o", INT = "int", RAT = "rat", REAL = "real",
        TYPE_OF_TYPES = "tType",
    }
    LOG {
        IMPLIES = "implies", IS_IMPLIED_BY = "isImpliedBy", INCLUDES = "includes", NOT_INCLUDES = "notIncludes",
        COLLECT_ALL_IN = "collectAllIn", FOR_ALL_IN = "forAllIn", EQUAL_TO = "equalTo", SAYS = "says",
        SUPPORTS = "supports", SEMANTICS = "semantics", CONCLUSION = "conclusion", TRUTH = "Truth",
        OUTPUT_STRING = "outputString", IMPLIED_BY = "impliedBy", LOG_QUERY = "query", IMPLIES_ANSWER = "impliesAnswer",
        IF_THEN_ELSE_IN = "ifThenElseIn", LOG_CALL = "call", CALL_WITH_OPTIONAL = "callWithOptional",
        CALL_WITH_DISJUNCTION = "callWithDisjunction", CALL_NOT_BIND = "callNotBind",
        INCLUDES_NOT_BIND = "includesNotBind", TRACE = "trace",
    }
    LIST_BUILTIN { MAP = "map", ITERATE = "iterate" }
    EYE { FINDALL = "findall", EYE_CALL = "call", EYE_FAIL = "fail", EYE_OPTIONAL = "optional", EYE_TRACE = "trace" }
    XSD {
        STRING = "string", BOOLEAN = "boolean", INTEGER = "integer", DECIMAL = "decimal", FLOAT = "float",
        DOUBLE = "double", DATE = "date", DATE_TIME = "dateTime",
    }
}

/// The built-ins of N3 that no code answers, since reading a rule turns them into other goals.
pub(crate) const N3_FORMS: [Term; 18] = [
    NOT_INCLUDES,
    COLLECT_ALL_IN,
    FOR_ALL_IN,
    SAYS,
    SUPPORTS,
    IF_THEN_ELSE_IN,
    LOG_CALL,
    CALL_WITH_OPTIONAL,
    CALL_WITH_DISJUNCTION,
    CALL_NOT_BIND,
    INCLUDES_NOT_BIND,
    MAP,
    FINDALL,
    EYE_CALL,
    EYE_FAIL,
    EYE_OPTIONAL,
    TRACE,
    EYE_TRACE,
];

/// The slots of a triple, `x y z`: the first compound term of every dictionary.
pub(crate) const TRIPLE_SLOTS: Term = Term(KNOWN.len() as u32);
/// The slots of a quad.
pub(crate) const QUAD_SLOTS: Term = Term(KNOWN.len() as u32 + 1);
pub(crate) const FALSE: Term = Term(KNOWN.len() as u32 + 2);
pub(crate) const TRUE: Term = Term(KNOWN.len() as u32 + 3);
/// The [skeleton](super::Terms::skeleton) of a list's cell.
pub(crate) const LIST_CELL: Term = Term((KNOWN.len() as u32 + 4) | OPEN);

/// The IRI of a plain symbol: itself if it is an absolute IRI, and otherwise a name in `VAL:`.
pub(crate) fn symbol_iri(name: &str) -> String {
    let is_valid = |iri: &str| oxiri::Iri::parse(iri).is_ok();
    if name.contains(':') && is_valid(name) {
        return name.to_owned();
    }
    let plain = format!("{VAL}{name}");
    if name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        || (!name.contains('%') && is_valid(&plain))
    {
        return plain;
    }
    format!("{VAL}{}", percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC))
}
