import random

import numpy as np
import pytest

import pysae
from pysae.stata.commands import COMMANDS, parse
from pysae.stata.expressions import evaluate, missing_value, rows_in
from pysae.stata.factor_syntax import parse_terms
from pysae.stata.factor_terms import FactorTerms, stripe
from pysae.stata.line import split_line
from pysae.stata.names import line_suffixes, stata_number
from pysae.stata.options import numlist
from pysae.stata.varlists import expand

VARIABLES = ["y", "x1", "x2", "x10", "age", "income", "a", "b", "_est_bOLS"]
SIM = "sim h3 y x, area(a) uniq(id) mcrep(1) bsrep(0) matin(c) pwcensus(n) ind(fgt0)"


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("y x[aw=w], area(a)", ("y x", "", "", "aweight", "w", " area(a)")),
        ("y x if inlist(a, 1, 2) [pw= w*n] in 1/5,lny", ("y x", "inlist(a, 1, 2)", "1/5", "pweight", "w*n", "lny")),
        ('y income in f/l if(s == "in, [aw=x]")[w=w]', ("y income", '(s == "in, [aw=x]")', "f/l", "aweight", "w", "")),
        ("y in* if_x [fweights = n]", ("y in* if_x", "", "", "fweight", "n", "")),
    ],
)
def test_a_line_splits(text, parts):
    line = split_line(text)
    assert (line.head, line.condition, line.span, line.weight_type, line.weight, line.options) == parts


def test_options_as_users_type_them(tmp_path):
    options = parse(
        'simulation h3 y x,area (a)uniq(id) mcrep(1) bsrep(0) zvar() seed("") ydump() ind(FGT0 gini) pline(1,2) '
        "pwcensus(n) z(a b) matin(`\"my (old) data\\it's\"') lny lny"
    ).call.options
    assert (options.text("area"), options.words("zvar"), options.numbers("plines")) == ("a", ["a", "b"], [1, 2])
    assert "seed" not in options
    assert options.path("matin", tmp_path) == tmp_path / "my (old) data" / "it's"


def test_saes_abbreviations():
    options = parse(
        "sim povmap y x, area(a) uniq(i) rep(1) matin(c) pw(n) eta(t) eps(t) var(h3) boot eb psu(p) res(r) col(1) noout"
    ).call.options
    assert all(name in options for name in "epsilon varest bootstrap ebest results colprocess nooutput".split())
    options = parse(f"{SIM} bench(2) bm(mean) w(v)").call.options
    assert [options.text(name) for name in ("benchmarklevel", "bmindicator", "wbm")] == ["2", "mean", "v"]


def test_no_abbreviation_is_ambiguous():
    for command in COMMANDS.values():
        for option in command.options:
            for length in range(len(option.shortest), len(option.name) + 1):
                assert [other for other in command.options if other.answers_to(option.name[:length])] == [option]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modle h3 y x, area(a)", "'modle h3' is not a subcommand"),
        ("doctor", "Type 'pysae doctor' in Stata"),
        ("sim reml2 y x, area(2)", r"needs subarea\(\)"),
        ("process indicator, aggids(0)", r"proc ind needs matasource\(\)"),
        ("estat weights x", "takes only options"),
        ("model reml y x, area(a) zvar(x)", "zvar is not allowed with model reml"),
        (f"{SIM} plinesvar(z)", "Did you mean plinevar"),
        (f"{SIM} mcrep(2)", "given twice"),
        (f"{SIM} lny(1)", "without brackets"),
        (f"{SIM} seed", r"Write seed\(\.\.\.\)"),
        (f"{SIM} seed(1", "is missing"),
        (f'{SIM} seed("1)', "never closed"),
        (SIM.replace("(n)", "()"), r"needs pwcensus\(\)"),
        ("model lmm y x, area(a)", r"needs varest\(\)"),
        ("model h3, area(a)", "needs a list of variables"),
        ("model h3 y x [iw=w], area(a)", "type 'iw'"),
        ("model h3 y x [aw=], area(a)", "names no weight"),
        ("model h3 y x if, area(a)", "something after it"),
        ("data import x, area(a)", "takes only options"),
    ],
)
def test_lines_that_are_refused(text, message):
    with pytest.raises(pysae.PysaeError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("3 0, 6", [3, 0, 6]),
        ("1/3 8/6", [1, 2, 3, 8, 7, 6]),
        ("0(2)7", [0, 2, 4, 6]),
        (".1[.1].3", [0.1, 0.2, 0.3]),
        ("-1 -.5 to .5 1e3", [-1, -0.5, 0, 0.5, 1000]),
        ("9 7:3", [9, 7, 5, 3]),
    ],
)
def test_numlists(text, numbers):
    assert numlist(text, "here") == numbers


@pytest.mark.parametrize("text", ["a", "1..2", "1/", "(1)2", "1(0)2", "1(-1)5", "1/1e9", "1 to 3", "1-2", "."])
def test_bad_numlists(text):
    with pytest.raises(pysae.PysaeError, match="here"):
        numlist(text, "here")


def test_varlists():
    def names(text):
        return " ".join(expand(text, VARIABLES, "survey"))

    assert [names(text) for text in ("x?", "x*", "x2 - age", "inc i~e a", "*")] == [
        "x1 x2",
        "x1 x2 x10",
        "x2 x10 age",
        "income a",
        "y x1 x2 x10 age income a b",
    ]
    for text, message in [
        ("x", "ambiguous"),
        ("AGE", "Did you mean 'age'"),
        ("age-x1", "out of order"),
        ("q*", "no var"),
    ]:
        with pytest.raises(pysae.PysaeError, match=message):
            names(text)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x2 age x1 age", "age x1 x2"),
        ("i.a", "1b.a 2.a 3.a"),
        ("ib2.a ib(last).b", "1.a 2b.a 3.a 0.b 1b.b"),
        ("ibn.b", "0.b 1.b"),
        ("3.a i(1).b", "3.a 1.b"),
        ("1b.a 2.a 3o.a o.age", "1b.a 2.a"),
        ("i.a 2o.a age o.age", "1b.a 3.a"),
        ("c.age##c.age", "age c.age#c.age"),
        ("c.age#b", "0b.b#c.age 1.b#c.age"),
        ("b#c.age", "0b.b#c.age 1.b#c.age"),
        ("b ## c.age", "age 0b.b 1.b 0b.b#co.age 1.b#c.age"),
        ("a##b", "1b.a 2.a 3.a 0b.b 1.b 1b.a#0b.b 1b.a#1o.b 2o.a#0b.b 2.a#1.b 3o.a#0b.b 3.a#1.b"),
        ("a#b", "1b.a#0b.b 1b.a#1.b 2.a#0b.b 2.a#1.b 3.a#0b.b 3.a#1.b"),
        ("1.b#c.(x1 x2) i.(b)", "0b.b 1.b 1.b#c.x1 1.b#c.x2"),
        ("c.x?#c.age c.age#c.x1", "c.x1#c.age c.x2#c.age"),
    ],
)
def test_factor_terms_get_statas_names(text, names):
    columns = dict.fromkeys(VARIABLES, np.arange(60.0)) | {"a": np.arange(60) % 3 + 1, "b": np.arange(60) % 2}
    design, _ = FactorTerms(parse_terms(text, VARIABLES)).design(columns, 60)
    assert " ".join(name for name, _ in design.stripe) == f"{names} _cons"


def test_a_factor_without_a_base_is_marked_so():
    assert stripe(["1b.a", "2.a", "2.b", "2.a#13.b#c.x1", "_cons"]) == "1b.a 2.a 2bn.b 2.a#13bn.b#c.x1 _cons"


@pytest.mark.parametrize("text", ["L.age", "i.", "a#", "a###b", "i(a).b", "ib2.a ib3.a", "ib9.a", "i.age", "ln(age)"])
def test_bad_terms(text):
    columns = {"a": np.arange(60) % 3 + 1, "age": np.arange(60) / 2}
    with pytest.raises(pysae.PysaeError):
        FactorTerms(parse_terms(text, VARIABLES)).design(columns, 60)


COLUMNS = {
    "x": np.array([-1, 0, 2, missing_value(0), missing_value(1)]),
    "s": np.array(["a", "b", "", "a, b", "B"], dtype=object),
}


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("x > 0", "00111"),
        ("x > 0 & x < .", "00100"),
        ("x != .", "11101"),
        ("x == .a | x == -1", "10001"),
        ("x", "10111"),
        ("!x", "01000"),
        ("!missing(x, s)", "11000"),
        ("~mi(x) & x ~= 0 | _n == _N", "10101"),
        ("inlist(x, 0, 2, .)", "01110"),
        ('inlist(s, "a", `"a, b"\')', "10010"),
        ("inrange(x, 0, .)", "01100"),
        ("inrange(x, ., 0)", "11000"),
        ('s > "a"', "01010"),
        ("x + 1 == .", "00011"),
        ("1 / x >= .", "01011"),
        ("-x^2 == -4", "00100"),
        ("2 * x - 1 - 1 == 2", "00100"),
        ("!x == 0", "10111"),
        ("float(x + .1) == x + .1", "00011"),
    ],
)
def test_conditions_follow_statas_rules(text, chosen):
    assert "".join("1" if value else "0" for value in evaluate(text, COLUMNS.__getitem__, 5)) == chosen


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runiform(x) < .5", r"the function runiform\(\)"),
        ("e(sample)", r"the function e\(\)"),
        ("x[_n-1] > 0", r"because of '\['"),
        ("x = 1", "because of '='"),
        ("x >", "its early end"),
        ("s == 1", "compares text with a number"),
        ("s", "text where a number is needed"),
        ("inrange(x, 1)", "number of arguments"),
        ("(" * 500 + "x" + ")" * 500, "its depth"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_by_name(text, message):
    with pytest.raises(pysae.PysaeError, match=message):
        evaluate(text, COLUMNS.__getitem__, 5)


def test_in():
    spans = ["2", "2/3", "f/2", "-2/l", "L"]
    assert [np.flatnonzero(rows_in(span, 5)).tolist() for span in spans] == [[1], [1, 2], [0, 1], [3, 4], [4]]
    for span in ("0/2", "3/2", "1/6", "x"):
        with pytest.raises(pysae.PysaeError, match="not a range of the 5 rows"):
            rows_in(span, 5)


def test_names_of_lines():
    numbers = [16.2, 715, 0.5, -0.25, 0, 100, 10859.24, 1234.56789, 0.012345678, 12345678]
    assert [*map(stata_number, numbers)] == "16.2 715 .5 -.25 0 100 10859.24 1234.568 .0123457 1.23e+07".split()
    assert list(line_suffixes([16.2, 715.0, 0.5, "z"]).values()) == ["_16_2", "_715", "_5", "_z"]
    assert list(line_suffixes([16.2, 1.5, 15.0], point="").values()) == ["_162", "_1_5", "_15"]
    alike = [5.0, 0.5, -5.0, 1.00000001, 1.00000002, "a" * 30 + "1", "a" * 30 + "2"]
    assert [*map(line_suffixes(alike).get, alike)] == "_5 _0_5 _m5 _1_00000001 _1_00000002 _line6 _line7".split()


def test_garbled_lines_get_an_answer_or_a_pysae_error():
    rng = random.Random(0)
    signs = [*"()[]\"`'#.,-*~=!&|/ 019aixc", " if ", " in ", "##", "i.", "[aw=", "inlist(", "é"]
    columns = dict.fromkeys(VARIABLES, np.arange(60.0) % 4)
    accepted = 0
    for _ in range(4_000):
        text = list("sim h3 y i.a##c.(x1 x2) if !mi(a) & b>1 in 1/9 [aw=age], " + SIM[12:] + " pline(1(2)9 -3)")
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(7, len(text))
            text[place : place + rng.randint(0, 2)] = rng.choice(signs)
        try:
            call = parse("".join(text)).call
            call.options.numbers("plines")
            FactorTerms(parse_terms(call.varlist, VARIABLES)).design(columns, 60)
            evaluate(call.line.condition, lambda word: columns[expand(word, VARIABLES, "survey")[0]], 60)
            accepted += rows_in(call.line.span, 60).any()
        except pysae.PysaeError:
            pass
    assert 50 < accepted < 3_000
