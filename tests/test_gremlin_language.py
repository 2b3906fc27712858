"""Gremlin text: TinkerPop's own cases, what they leave out, and what is refused."""

import json
import random
import re
import runpy
import subprocess
import sys

import pytest

from catalake.errors import QueryError
from catalake.query import gremlin
from catalake.query.gremlin.data.numbers import Int, Long
from catalake.query.gremlin.data.values import Map, Set
from catalake.query.gremlin.errors import RefusedError
from catalake.query.gremlin.steps import NAMES
from catalake.query.limits import Limits
from support.process import ROOT
from support.xml import datacite


@pytest.fixture
def ask(_scratch_catalog):
    """For traversals that do not depend on what the catalog holds."""

    def values(text, **parameters):
        return [one for (one,) in gremlin.run(_scratch_catalog, text, parameters, Limits(60)).rows]

    return values


def test_conformance(corpus):
    script, cases = ROOT / "benchmarks/gremlin_conformance.py", corpus / "gremlin/cases.jsonl"
    done = subprocess.run([sys.executable, script, cases], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    *_, others, figure = done.stdout.splitlines()
    assert others.endswith(" 0 wrong")
    passed, total = map(int, re.fullmatch(r"(\d+) of (\d+) passed", figure).groups())
    assert passed >= 0.99 * total
    assert figure in (ROOT / "docs/gremlin.md").read_text("utf-8")


def test_conformance_is_judged_strictly():
    module = runpy.run_path(str(ROOT / "benchmarks/gremlin_expectations.py"))
    notation = module["Notation"]({"vertices": [], "edges": []})

    def matches(written, value):
        return module["matches"](notation.read(written), value)

    assert matches("d[1].i", Int(1)) and matches("d[1]", Long(1))
    assert not any(matches("d[1].i", other) for other in (Long(1), Int(2), "1", True))
    assert matches("s[a,b]", Set("ba")) and not matches("s[a,b]", ("a", "b"))
    assert not any(matches("l[a,b]", other) for other in (("b", "a"), ("a", "b", "b")))
    assert not matches('m[{"t[id]": "a"}]', Map(id="a"))
    assert not module["in_any_order"](["a", "a", "b"], ["a", "b", "b"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"""inject('a\'b', "\u00e4\n", '\ud83d\ude00', '\d')""", ["a'b", "ä\n", "😀", r"\d"]),
        ("inject(0x1F, -1_000, 1e3, 0.1f, NaN, 3..1)", [31, -1000, 1e3, 0.1, "NaN", [3, 2, 1]]),
        ("inject([a: 1, (T.id): [:]], {1, 1}) // drop()\n;", [{"a": 1, "id": {}}, [1]]),
        ("inject('g.addV()', /* .drop() */ 'delete')", ["g.addV()", "delete"]),
        ("inject(1, 1L, 1.0, true, 1).dedup().count()", [4]),
        ("inject(1, 1L, 1.0, true, '1', NaN).is(1).count()", [3]),
        ("inject('a', 2, null, [1], true, 1.5).order()", [None, True, 1.5, 2, "a", [1]]),
        ("inject(1, 'a', NaN).is(not(lt(5)))", ["a", "NaN"]),
        ("inject(1, 2, 3).is(gt(1).and(lt(3)).negate())", [1, 3]),
        ("withSack(-7).inject(2).sack(div).sack()", [-3]),
        ("inject(1e10, 0.5, 1e-4, [1, null]).asString()", ["1.0E10", "0.5", "1.0E-4", "[1, null]"]),
        ("inject(' 12 ', 3.9).asNumber(GType.INT)", [12, 3]),
        ("inject('TRUE', 0, 2).asBool()", [True, False, True]),
        ("inject('2020-02-28').asDate().dateAdd(DT.day, 2)", ["2020-03-01T00:00Z"]),
        ("inject(1500).asDate().dateDiff(datetime('1970-01-01T00:00:01Z'))", [500]),
        ("inject(' a,,b ', null).trim().split(',')", [["a", "b"], None]),
        ("inject(['Ab', null]).toLower(local)", [["ab", None]]),
        ("inject(3).as('in').math('-in ^ 2 + ceil(_ / 2) % 5')", [-7.0]),
        ("inject('Straße').is(regex('(?i)^STRA.E$')).length()", [6]),
        ("inject('a').format('%{_}' ).is(notContaining('b'))", ["a"]),
        ("inject(1).repeat(union(identity(), identity())).times(40).count()", [2**40]),
        ("inject(1).repeat(math('_+1')).times(2).times(1).repeat(math('_*2'))", [6.0]),
        ("inject(1, 1, 2, 2).barrier().tail(3)", [1, 2, 2]),
        ("inject(1, 1, 2, 2).barrier().range(1, 3)", [1, 2]),
        ("withSideEffect('m', [:]).inject('a', 'a').groupCount('m').cap('m')", [{"a": 2}]),
        ("inject('a').group('m').toUpper().group('m').cap('m')", [{"a": ["a"], "A": ["A"]}]),
        ("inject(1, 1, 2).toSet()", [1, 2]),
        ("inject(1, 2, 3).next(2)", [1, 2]),
        ("inject(1).is(2).hasNext()", [False]),
        ("inject(1).iterate()", []),
    ],
)
def test_values_and_steps(ask, text, expected):
    assert json.dumps(ask(f"g.{text}")) == json.dumps(expected)


def test_bindings_are_values_and_never_code(ask):
    assert ask("g.inject(x, y)", x="g.V().drop()", y={"a": [1]}) == ["g.V().drop()", {"a": [1]}]


def test_a_regular_expression_does_not_backtrack(ask):
    assert ask("g.inject(x).is(regex('^(a+)+$'))", x="a" * 5000 + "b") == []


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("g.addV('metadata')", "addV()"),
        ("g.V()./**/drop\n()", "drop()"),
        ("g.V().DROP()", "DROP()"),
        ("g.V().limit(0).property(single, 'a', 1)", "property()"),
        ("g.V().coalesce(identity(), __.addE('x').to(V()))", "addE()"),
        ("g.withStrategies(SubgraphStrategy(vertices: mergeV([:]))).V()", "mergeV()"),
        ("g.tx().commit()", "tx()"),
        ("g.io('graph.json').read()", "io()"),
        ("g.call('search')", "call()"),
        ("g.V().map{ it.get() }", "Lambdas"),
        ("g.V().filter({ it.get() })", "Lambdas"),
        ("g.V().map(x -> x)", "Lambdas"),
        ("g.V().map(Lambda.function('x'))", "Lambdas"),
        ("g.V().shortestPath()", "shortestPath()"),
        ("g.V().profile()", "profile()"),
        ("g.V().getClass()", "getClass()"),
        ("g.withComputer().V()", "withComputer()"),
        ("g.withStrategies(PartitionStrategy).V()", "PartitionStrategy"),
        ("g.V().group('a').group('a').by().by(count())", "group()"),
        ("g.V().group('a').by().by(aggregate('b'))", "group()"),
        ("g.V(unbound)", "unbound"),
    ],
)
def test_refusals_name_their_reason(ask, text, named):
    with pytest.raises(RefusedError, match=re.escape(named)) as caught:
        ask(text)
    assert caught.value.line


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("g.V(", (1, 5), "ends too early"),
        ("g.V()\n.has('a)", (2, 6), "never closed"),
        ("g.V(); g.V()", (1, 8), "one traversal"),
        ("System.exit(0)", (1, 1), "begins like"),
        (r"g.V().\u0064rop()", (1, 7), "unexpected"),
        ("g.out()", (1, 3), "starts with"),
        ("g.V().limit('a')", (1, 7), "does not take"),
        ("g.V().out().by('a')", (1, 13), "no meaning after out"),
        ("g.V().times(2)", (1, 7), "needs a repeat"),
        ("g.inject(1)\n  .values('a')", (2, 4), "needs an element, and got Int"),
        ("g.inject(1).where(eq('a'))", (1, 13), "is no label"),
        ("g.inject(300b)", (1, 10), "does not fit"),
        ("g.inject(9223372036854775807L, 1).sum()", (1, 35), "does not fit"),
        ("g.inject(2n).repeat(sack(assign).sack(mult).sack())", (1, 34), "digits"),
        ("g.inject(1).math('_ / 0')", (1, 13), "division by zero"),
        ("g.inject(1).math('open(_)')", (1, 13), "malformed"),
        ("g.inject('a').is(regex('(?=a)'))", (1, 15), "RE2"),
        ("g.inject(1).match(as('a').is(1), as('b').is(1))", (1, 13), "no other one binds"),
        ("g.V()" + ".not(is(1)" * 50 + ")" * 50, (1, 403), "nested more than"),
        ("g.V()" + ".out()" * 400, (1, 1801), "more than 300 steps"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_errors_have_their_position(ask, text, position, message):
    with pytest.raises(QueryError, match=message) as caught:
        ask(text)
    assert (caught.value.line, caught.value.column) == position


ARGUMENTS = [
    *("1", "-1", "2.5", "NaN", "3n", "1.5m", "'a'", "'name'", "''", "null", "true", "[1, 'a']"),
    *("[a: 1]", "{1}", "local", "T.id", "desc", "keys", "Pop.all", "sum", "OUT", "Pick.none"),
    *("gt(1)", "eq('a')", "within('a')", "identity()", "both()", "count()", "as('a').out()"),
    *("datetime('2020-01-01')", "ReadOnlyStrategy", "GType.INT"),
]
STARTS = ["V().as('a')", "E()", "inject(1, 2.5)", "inject('a', null)", "inject([1], [a: 1])"]


def test_any_traversal_gives_an_answer_or_a_query_error(lake):
    lake.ingest(datacite("10.1/a"), datacite("10.1/b", related=[("IsPartOf", "10.1/a")]))
    chance, names, answered = random.Random(1), sorted(NAMES), 0

    def step():
        arguments = chance.choices(ARGUMENTS, k=chance.choice([0, 1, 1, 2]))
        return f"{chance.choice(names)}({', '.join(arguments)})"

    for _ in range(1500):
        text = ".".join(
            ["g", chance.choice(STARTS), *(step() for _ in range(chance.randint(1, 2)))]
        )
        try:
            gremlin.run(lake.catalog, text, {}, Limits(0.2))
            answered += 1
        except QueryError:
            pass
    assert answered > 50
