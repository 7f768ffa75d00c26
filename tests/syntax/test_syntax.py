import pickle

import pytest

import pathmod as pm
from tests.support import BASE, BASE_PATHS, close, paths

PLAIN = "A =~ x1 + x2\nC <~ z1 + z2\nB =~ y1\nB ~ A + C"


@pytest.mark.parametrize(
    "text",
    [
        "A = ~ x1 + x2\r\nC < ~ z1\t+ z2\r\nB =\u02dc y1\rB \u02dc A +\u00a0C",
        "\ufeffA =~ x1 + x2 # one; two\nC <~ z1 + z2;; B =~ y1; B ~ A + C ! last",
        "A =~ x1 +\n\n# note\n x2\nC <~\n z1\n + z2\nB\n =~ y1\nB ~\nA + C",
        "B ~ C\nA =~ x2\nB =~ `y1`\nA =~ x1\nB ~ A\nC <~ z2 + z1",
    ],
)
def test_ways_of_writing_one_model(text):
    assert pm.parse(text) == pm.parse(PLAIN)
    assert hash(pm.parse(text)) == hash(pm.parse(PLAIN))


@pytest.mark.parametrize(
    "text",
    [
        pm.datasets.CORP_REP,
        "größe =~ x.1 + .y + 满意度 + नमस्ते + `my var` + `a``b` + `1x` + `NA`",
        "A =~ NA*x1 + 0.5*x2 + l*x3 + start(1e-3)*x4 + 2?x5 + c(a, b)*x6 + equal('l')*x7",
        'A =~ x; C =~ z; B + D ~ label("my b")*A + -1*C + A:C + A:A; B ~~ D + B; B ~ 0.3*1',
        "B ~ a*A; C ~ b*B; t := -a^-2 + sqrt(a*b)/(3 - a); u := abs(t) - -1",
        "A =~ x; C =~ z; B ~ A + C + `A.C`",
        "A =~ x1; A <~ x2; H =~ A + B; B =~ y",
    ],
)
def test_text_round_trip(text):
    model = pm.parse(text)
    assert pm.parse(str(model)) == model == pickle.loads(pickle.dumps(model))


def test_order_survives_the_round_trip():
    model = pm.parse(BASE, order="alphabetical")
    assert pm.parse(str(model)).latent == ("Image", "Loy", "Sat")
    assert model != pm.parse(BASE)


def test_several_names_on_the_left_give_every_path():
    assert set(pm.parse("B + C ~ A + D").paths) == {(a, b) for a in "AD" for b in "BC"}


def test_dotted_name_is_an_interaction_unless_declared():
    blocks = "A =~ x; C =~ z; B =~ y; "
    assert pm.parse(blocks + "B ~ A + C + A.C") == pm.parse(blocks + "B ~ A + C + C:A")
    assert pm.parse(blocks + "A.C =~ w; B ~ A + C + A.C").interactions == ()


@pytest.mark.parametrize(
    ("text", "line", "marked", "words"),
    [
        ("A =~ x +\nB ~ A", 1, "+", "dangling"),
        ("A =~ x\nB ~ A +\n\n", 2, "+", "nothing follows"),
        ("A =~ x + + y", 1, "+", "doubled"),
        ("A =~ IMAG 1", 1, "IMAG 1", "`IMAG 1`"),
        ("A =~ 1x", 1, "1x", "backticks"),
        ("A =~ x\ny", 2, "y", "no operator"),
        ("B ~ A^2", 1, "^", "'A:A'"),
        ("B ~ A - C", 1, "-", r"'\+'"),
        ("B ~ 0.5*A - 0.3*C", 1, "-", r"'\+ -0\.3\*x'"),
        ("A =~ x1, x2", 1, ",", r"'\+'"),
        ("A =~ x1:x3", 1, "x1:x3", "in full"),
        ("A -> B", 1, "->", "'B ~ A'"),
        ("B ~ a*A + b*C\na == 2*b", 2, "==", "constraints"),
        ("B ~ a*A\n2*exp(a) > 0", 2, ">", "constraints"),
        ("u | t1", 1, "|", "thresholds"),
        ("u ~*~ u", 1, "~*~", "scale factors"),
        ("group: 1\nA =~ x", 1, "group:", "compare_groups"),
        ("efa('e')*A =~ x", 1, "efa('e')", "rotation"),
        ("A + B =~ x", 1, "B", "one block"),
        ("A =~ x + y\nA =~ x", 2, "x", "twice"),
        ("B ~ A + A", 1, "A", "twice"),
        ("A ~ A", 1, "A", "itself"),
        ("A =~ x\nB ~ A*C", 2, "A", "'A:C'"),
        ("B ~ A + A:C", 1, "A:C", "main effect of 'C'"),
        ("B ~ A + C + D + A:C:D", 1, "A:C:D", "all lower products"),
        ("B ~ slope*A\nt := slop*2", 2, "slop", "Did you mean 'slope'"),
        ("B ~ a*A\nt := open(a)", 2, "open", "functions are"),
        ("B ~ a*A\nt := a**2", 2, "*", r"'\^'"),
        ('A =~ "x"', 1, '"x"', "backticks"),
        ("A =~ `x", 1, "`", "not closed"),
        ("A =~ x$y", 1, "$", "backticks"),
    ],
)
def test_errors_point_at_the_text(text, line, marked, words):
    with pytest.raises(pm.ModelError, match=words) as caught:
        pm.parse(text)
    *_, source, carets = str(caught.value).split("\n")
    assert caught.value.line == line
    assert source[carets.index("^") : len(carets)] == marked


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ("Loy =~ 1*CUSCO", "cannot fix"),
        ("Loy =~ 0.8?CUSCO", "starting values"),
        ("Loy =~ lower(0)*CUSCO", "constrain"),
        ("Loy =~ a*CUSCO + a*PERV1", "used twice"),
        ("Loy =~ PERV1*CUSCO", "column of the data"),
        ("Loy ~ 1", "intercepts"),
        ("IMAG1 ~~ IMAG1", "variances"),
        ("IMAG1 ~~ CUSA1", "one block"),
        ("IMAG1 ~~ IMGA2", "Did you mean 'IMAG2'"),
        ("Image ~~ Sat", "exogenous"),
        ("Sat ~~ Loy", "leads to"),
        ("Sat =~ IMAG1", "'IMAG1' is in two blocks, 'Image' and 'Sat'"),
        ("Loy ~ IMAG1", "also stands in a path"),
        ("Val =~ PERV1 + PERV2", "'Val'.*unconnected"),
        ("H =~ Image + PERV1; Loy ~ H", "mixes constructs"),
    ],
)
def test_pls_refuses_what_it_cannot_honour(mobi, addition, words):
    model = pm.parse(BASE + addition)
    with pytest.raises(pm.ModelError, match=words) as caught:
        pm.sempls(model, mobi)
    assert addition in str(caught.value)


def test_labels_and_na_change_no_estimate(mobi):
    text = BASE.replace("IMAG1", "NA*IMAG1").replace("Sat ~ Image", "Sat ~ a*Image")
    close(paths(pm.sempls(text, mobi, wscheme="path")), BASE_PATHS, 1e-5)


def test_limits_are_refused_by_name():
    with pytest.raises(pm.ModelError, match="limit is 1,000,000"):
        pm.parse("A =~ x\n" * 200_000)
    for deep in ("(" * 5000 + "a" + ")" * 5000, "a^-" * 5000 + "a"):
        with pytest.raises(pm.ModelError, match="limit of 50"):
            pm.parse(f"B ~ a*A; t := {deep}")
    side = " + ".join(f"v{i}" for i in range(400))
    with pytest.raises(pm.ModelError, match="limit of 100,000"):
        pm.parse(f"{side} ~ {side.replace('v', 'w')}")


def test_long_chains_and_sums_do_not_recurse(mobi):
    chain = pm.parse("\n".join(f"c{i + 1} ~ c{i}" for i in range(2500)))
    assert chain.latent[:2] == ("c0", "c1") and pm.parse(str(chain)) == chain
    text = BASE.replace("Sat ~ Image", "Sat ~ a*Image") + "t := " + "- " * 2000 + "a + a" * 1
    values = pm.sempls(text + " + a" * 2998, mobi).defined_parameters()
    close(values["t"], 3000 * values["a"], 1e-8)
