"""Model text as users of lavaan and Mplus write it. The numbers are lavaan 0.6-14's."""

import re

import pytest

import pathmod as pm
from tests.support import BASE, LABELLED, close

BY_CBSEM = [
    "c == 0",
    "IMAG1 ~~ c*IMAG2; c == 0",
    "Image =~ c*IMAG2; c == 0",
    "Sat =~ 1*CUSA1 + 1*CUSA2; c == 0",
]
TWO = "y ~ a*x + b*z; "


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("F =~ NA*x + l*x + start(1)*x + z", "F =~ NA*l*start(1)*x + z"),
        ("F <~ x + w*x", "F <~ w*x"),
        ("y ~ 0.5*x\ny ~ a*x + a*x", "y ~ 0.5*a*x"),
        ("y ~ x; x ~~ v*z; z ~~ 0*x", "y ~ x; x ~~ v*0*z"),
        ("y ~ x + z + a*x:z + start(1)*z:x + m*1 + 0*1", "y ~ x + z + a*start(1)*x:z + m*0*1"),
        (TWO + "a == 0", "y ~ a*0*x + b*z"),
        (TWO + "-0.5 == a\nb == 1/4", "y ~ a*-0.5*x + b*0.25*z"),
        ("y ~ a*x + b*z\n-0.1 == a\n(1/2) == (b)", "y ~ a*-0.1*x + b*0.5*z"),
        ("y ~ a*start(1)*x + b*start(2)*z; a == b", "y ~ a*start(1)*x + a*start(1)*z"),
        ('y ~ "a"*x', "y ~ a*x"),
        (TWO + "b == a; d := b^2", "y ~ a*x + a*z; d := a^2"),
        ("c == 2; b == c; a == b; " + TWO + "w ~ c*x", "y ~ a*2*x + a*2*z; w ~ a*2*x"),
        ("F =~ NA*x + l*x + z; l == 2", "F =~ l*2*x + z"),
        ("y ~ (-1)*x + 1/4*z + 0.5*3*w + -2^2*v", "y ~ -1*x + 0.25*z + 1.5*w + -4*v"),
        ("y ~ sqrt(4)/8*x + start(1/4)*z + (-0.5)?w", "y ~ 0.25*x + start(0.25)*z + start(-0.5)*w"),
        (TWO + "t := u + v; v := u*b; u := a", TWO + "u := a; v := u*b; t := u + v"),
    ],
)
def test_two_ways_to_say_one_thing(written, meant):
    model = pm.parse(written)
    assert model == pm.parse(meant) == pm.parse(str(model)) == pm.parse(pm.to_lavaan(model))
    assert [x.name for x in model.definitions] == [x.name for x in pm.parse(meant).definitions]


def test_lavaan_gets_one_modifier_a_term():
    assert pm.to_lavaan("y ~ a*0.5*x") == "y ~ a*x + 0.5*x"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y ~ a*x + b*x", r"'a\*' and 'b\*' contradict"),
        ("y ~ NA*x; y ~ 1*x", "contradict"),
        ("y ~ start(1)*x + start(2)*x", "contradict"),
        ("F =~ a*x; F <~ a*x", "listed twice"),
        (TWO + "a == 1; b == 2; a == b", "contradict"),
        (TWO + "a == bb", "'bb' is no label. Did you mean 'b'"),
        ("y ~ (2*a)*x", "numbers only"),
        ("y ~ (1/0)*x", "no finite value"),
        ("y ~ 1e300*1e300*x", "too large"),
        (TWO + "t := u; u := v + a; v := t; w := t", "'t', 'u' and 'v' define each other"),
        (TWO + "t := t + 1", "'t' is defined by itself"),
    ],
)
def test_what_cannot_be_meant(text, words):
    with pytest.raises(pm.ModelError, match=words):
        pm.parse(text)


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca, pm.cbsem])
@pytest.mark.parametrize(
    "line",
    ["a == 2*b", "a + b == 1", "a > 0", "ab := a*b; ab == 0", "Loy =~ lower(0)*CUSCO", *BY_CBSEM],
)
def test_no_refusal_advises_dropping_a_constraint(mobi, estimator, line):
    if estimator is pm.sempls and line == "c == 0":
        assert pm.sempls(LABELLED + line, mobi).path_coefficients["Loy"]["Image"] == 0
    elif estimator is not pm.cbsem or line not in BY_CBSEM:
        with pytest.raises(pm.ModelError) as caught:
            estimator(LABELLED + line, mobi)
        assert not re.search("Remove|can go", str(caught.value))
    else:
        assert pm.cbsem(LABELLED + line, mobi).table["Estimate"]["Loy ~ Image"] == 0


@pytest.mark.parametrize(
    ("model", "chi_square", "df", "estimates"),
    [
        (
            BASE.replace("IMAG2", "start(1)*IMAG2 + l2*IMAG2"),
            71.6537,
            41,
            {"Image =~ IMAG2": 0.726343},
        ),
        (LABELLED + "c == 0", 72.8334, 42, {"Loy ~ Sat": 1.651671}),
        (LABELLED + "a == b", 79.8144, 42, {"Loy ~ Sat": 0.766607, "Sat ~ Image": 0.766607}),
        (
            BASE.split("Sat")[0] + "Comp =~ CUSCO; Comp ~ Image; CUSCO ~~ ((1-0.8)*5.17)*CUSCO",
            21.9524,
            9,
            {"Comp ~ Image": 1.129286},
        ),
    ],
)
def test_cbsem_gives_the_numbers_of_lavaan(mobi, model, chi_square, df, estimates):
    fit = pm.cbsem(model, mobi)
    close(fit.fit_indices()[["chi_square", "df"]], [chi_square, df], 1e-4)
    close(fit.table["Estimate"][list(estimates)], list(estimates.values()), 1e-4)
    if "l2" in model:
        close(fit.table["Std.Error"]["Image =~ IMAG2"], 0.108026, 1e-4)


def test_a_definition_may_stand_above_those_it_uses(mobi):
    model = "tot := ind + c\nind := a*b" + LABELLED
    close(pm.sempls(model, mobi, wscheme="path").defined_parameters()["tot"], 0.564900, 1e-6)
    close(
        pm.cbsem(model, mobi).table.loc["tot", "Estimate":"Std.Error"], [1.059189, 0.162069], 1e-4
    )


@pytest.mark.parametrize(
    ("mplus", "ours"),
    [
        ("Image BY IMAG1-IMAG3;", "Image =~ IMAG1 + IMAG2 + IMAG3"),
        ("MODEL:\n Image BY IMAG1* (l1) IMAG2;", "Image =~ NA*l1*IMAG1 + IMAG2"),
        ("f by x08-x10@1 ! equal\n  z*0.5 (a);", "f =~ 1*x08 + 1*x09 + 1*x10 + NA*start(0.5)*a*z"),
        ("f BY\n x@1e-3 z;", "f =~ 0.001*x + z"),
        ("y z on x w;", "y + z ~ x + w"),
        ("y ON x1 x2 (b1-b2)\n x3 x4 (1);", "y ~ b1*x1 + b2*x2 + equal1*x3 + equal1*x4"),
        ("y ~ x\ny WITH z@0;", "y ~~ 0*z"),
    ],
)
def test_an_mplus_statement_is_given_in_our_spelling(mplus, ours):
    with pytest.raises(pm.ModelError, match="looks like Mplus") as caught:
        pm.parse(mplus)
    advised = re.search(r"Write '(.*?)':", str(caught.value))[1]
    assert pm.parse(f"{advised}; q ~ r") == pm.parse(f"{ours}; q ~ r")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Image =~ IMAG1@1 + IMAG2", "write '1*IMAG1'"),
        ("Image =~ IMAG1* + IMAG2", "write 'NA*IMAG1'"),
        ("Sat ~ Image (a)", "write 'a*Image'"),
        ("F@1;", "a variance is 'x ~~ x'"),
        ("x (v1);", "x (a) is 'a*x'"),
        ("TITLE: a study;\nMODEL: f BY x y;", "Write the model alone"),
        ("MODEL CONSTRAINT:\nNEW(ab);", "'ab := a*b'"),
        ("x1-x3 WITH x1-x3;", "Write the model alone"),
        ("[x$1];", "thresholds"),
        ("y ~ x + Age (years)", "`Age (years)`"),
        ("ab | a XWITH b;", "a + b + a:b"),
        ("y IND m x;", "specific_indirect_effects"),
        ("y PON x;", "'~' for ON"),
    ],
)
def test_other_marks_of_mplus(text, words):
    with pytest.raises(pm.ModelError, match=re.escape(words)):
        pm.parse(text)


@pytest.mark.parametrize(
    "text", ["y ~ by on", "y ~ x*0.5", "y ~ a* + b*x", "y ~ log (x)", "Based on Hair\ny ~ x; z ~ y"]
)
def test_other_slips_are_not_blamed_on_mplus(text):
    with pytest.raises(pm.ModelError) as caught:
        pm.parse(text)
    assert "Mplus" not in str(caught.value)


def test_advice_on_thresholds_names_the_function_that_takes_it(mobi):
    with pytest.raises(
        pm.ModelError,
        match=r"without such lines to cbsem with estimator='wlsmv' .* sempls with method=",
    ):
        pm.cbsem(BASE + "IMAG1 | t1 + t2", mobi)
    assert len(pm.sempls(BASE, mobi, method="polychoric").thresholds()) == 11
    items = pm.cbsem(BASE.splitlines()[1], mobi.clip(6, 8), estimator="wlsmv", ordered=True)
    assert "IMAG1 | t1" in items.table.index
