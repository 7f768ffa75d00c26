"""The style "paper", judged by what Graphviz paints."""

import ast
import itertools
import pickle
import re
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import pathmod as pm
from pathmod.display.paper.arranging import arrange
from tests.combinations.kinds import BLOCKS, KINDS, PLAIN, survey
from tests.display.pictures import Picture, distance
from tests.display.random_models import random_model
from tests.display.texts import HOSTILE
from tests.support import quietly

MOBILE = "\n".join(x for x in pm.datasets.ECSI.splitlines() if "=~" in x and "CUSCO" not in x)
PATHS = {
    "moderated": "Satisfaction ~ Image + Expectation + Quality + Value + Image:Value;"
    "Loyalty ~ Satisfaction + Image",
    "higher_order": "Offer <~ Quality + Value + Expectation; Satisfaction ~ Offer + Image;"
    "Loyalty ~ Satisfaction + Image",
    "feedback": "Satisfaction ~ Quality + Value + Loyalty;"
    "Loyalty ~ Satisfaction + Image + Expectation",
}
SMALL = "A =~ a1 + a2; B =~ b1 + b2; Y =~ y1 + y2; Y ~ A + B"


@cache
def named(name):
    if name == "reputation":
        fit = pm.sempls(pm.datasets.CORP_REP, pm.datasets.corp_rep(), na_values=-99, missing="mean")
    else:
        model = f"{MOBILE}\n{PATHS[name]}" if name in PATHS else pm.datasets.ECSI
        options = {"structural": "2sls"} if name == "feedback" else {}
        fit = pm.sempls(model, pm.datasets.mobi(), **options)
    return pm.bootsempls(fit, 100, seed=1)


def paper(subject, **options):
    return pm.pathDiagram(subject, style="paper", **options)


def clean(diagram):
    picture = Picture.of(diagram)
    assert list(picture.faults()) == []
    return picture


def shown(picture, tail, head):
    return float(picture.label(tail, head)[0].rstrip("*").replace("−", "-"))


def words_of(picture):
    return [words for words, *_ in picture.texts]


@pytest.mark.parametrize("name", ["ecsi", "reputation", *PATHS])
def test_the_usual_models_fit_a_page(name):
    with quietly():
        boot = named(name)
    diagram = paper(boot)
    picture = clean(diagram)
    assert picture.smallest_font() >= 6
    assert diagram.smallest_font == pytest.approx(picture.smallest_font(), abs=0.01)
    for arrow, value in boot.fitted_model.coefficients.set_index("Path")["Estimate"].items():
        if ":" not in arrow:
            assert shown(picture, *arrow.split(" -> ")) == pytest.approx(value, abs=0.00501)


@pytest.mark.parametrize("seed", range(30))
def test_random_models_have_no_collision(seed):
    with quietly():
        boot = pm.bootsempls(pm.sempls(*random_model(seed)), 20, seed=1)
        diagram = paper(boot)
    assert bool(diagram.warnings) == (clean(diagram).smallest_font() < 6)


@pytest.mark.parametrize(
    ("positions", "ours", "theirs"),
    [
        ({"A": (0, 0), "B": (4, 0), "Y": (8, 0)}, "A -> Y touches 'B'", "A -> Y passes through B"),
        ({"A": (0, 0), "B": (0.5, 0.2), "Y": (8, 0)}, "'A' touches 'B'", "A and B overlap"),
    ],
)
def test_a_collision_is_drawn_and_named(positions, ours, theirs):
    with pytest.warns(pm.PathmodWarning, match=f"{ours}.*positions="):
        diagram = paper(pm.sempls(SMALL, survey()), positions=positions, full=False)
    assert diagram.positions == positions
    assert any(theirs in fault for fault in Picture.of(diagram).faults())


def test_indicators_stand_in_a_row_on_the_side_that_is_reported():
    diagram = paper(named("ecsi"))
    centres = {name: box.reshape(2, 2).mean(0) for name, (box, _) in clean(diagram).shapes.items()}
    for name, block in named("ecsi").fitted_model.model.blocks.items():
        x, y = (np.array([centres[item] for item in block]) - centres[name]).T
        away, along = {"left": (-x, -y), "right": (x, -y), "top": (y, x), "bottom": (-y, x)}[
            diagram.sides[name]
        ]
        assert away.min() > 0 and np.ptp(away) < 0.1 and (np.diff(along) > 0).all()
        step = np.subtract(diagram.positions[name], diagram.positions["Image"]) * 72 / 2.54
        np.testing.assert_allclose(centres[name] - centres["Image"], step, atol=0.05)


def ends_on(picture, arrow, host):
    line = picture.arrow(*host)[2]
    return (
        distance(picture.arrow(*arrow)[2][-1], np.linspace(line[0], line[-1], 2000)[200:-200]) < 2
    )


def test_a_moderator_points_at_its_path():
    picture = clean(paper(named("moderated")))
    assert ends_on(picture, ("Value", "Image:Value"), ("Image", "Satisfaction"))
    value = named("moderated").fitted_model.path_coefficients.loc["Image:Value", "Satisfaction"]
    assert shown(picture, "Value", "Image:Value") == round(value, 2) < 0
    assert "Image:Value" not in words_of(picture)


def test_products_of_three_squares_and_categories():
    model = "y1 ~ a1 + b1 + m1 + a1:b1 + a1:m1 + b1:m1 + a1:b1:m1"
    picture = clean(paper(pm.sempls(model, survey())))
    assert ends_on(picture, ("m1", "a1:b1:m1"), ("b1", "a1:b1"))
    fit = pm.sempls("y1 ~ a1 + region + a1:region + a1:a1", survey(), categorical="region")
    picture = clean(paper(fit))
    assert "a1:a1" in words_of(picture)
    for dummy in ("region[1]", "region[2]"):
        assert ends_on(picture, (dummy, f"a1:{dummy}"), ("a1", "y1"))
        assert shown(picture, dummy, f"a1:{dummy}") == round(
            fit.path_coefficients.loc[f"a1:{dummy}", "y1"], 2
        )


@pytest.mark.parametrize(
    "kind", ["gsca", "gme", "mimic", "repeated", "instruments", "correlated_errors", "matrix"]
)
def test_every_coefficient_of_other_fits_is_shown(kind):
    fit = KINDS[kind].fit()
    picture = clean(paper(fit))
    paths = fit.path_coefficients.stack()
    for (source, target), value in paths[paths != 0].items():
        assert f"{value:.2f}".replace("-", "−") in picture.label(source, target)
    assert f"R² = {fit.rSquared().loc['Y', 'R-squared']:.2f}" in words_of(picture)


def test_factor_models_keep_cross_loadings_and_correlated_errors():
    with quietly():
        fit = pm.cbsem(BLOCKS + "a1 ~~ b1; B =~ a4", survey())
    diagram = paper(fit)
    picture = clean(diagram)
    assert shown(picture, "B", "a4") == round(fit.outer_loadings.loc["a4", "B"], 2)
    assert shown(picture, "A", "B") == round(fit.construct_correlations.loc["A", "B"], 2)
    assert words_of(picture).count("a4") == 1 and "a4" in diagram.positions
    assert re.fullmatch(r"Correlated errors: a1 with b1 \(0\.\d\d\)\.", picture.texts_of("")[0])
    assert "standardised loadings" in diagram.legend and "double arrow" in diagram.legend


def test_many_shared_indicators_are_repeated_with_a_note():
    picture = clean(paper("A =~ a + b; B =~ c + d; G =~ a + b + c + d"))
    assert words_of(picture).count("a") == 2
    assert " ".join(picture.texts_of("")).endswith("their constructs: a, b, c and d.")


def test_groups_stand_side_by_side():
    with quietly():
        fit = pm.cbsem(PLAIN, survey(), by="group")
    picture = clean(paper(fit))
    values = (f"{x.path_coefficients.loc['M', 'Y']:.2f}" for x in fit.fits.values())
    assert picture.label("M", "Y") == [" | ".join(values)]
    assert picture.texts_of("") == ["Groups: north | south"]


def test_stars_dashes_and_intervals():
    boot = named("ecsi")
    stars = paper(boot)
    wider = {name: (1.3 * x, 1.3 * y) for name, (x, y) in stars.positions.items()}
    intervals = paper(boot, edge_labels="intervals", full=False, positions=wider)
    assert clean(stars).label("Image", "Expectation") == ["0.50***"]
    assert Picture.of(stars).label("Image", "IMAG1") == ["0.74"]
    row = boot.summary(of="paths").table.loc["Image -> Expectation"]
    assert (
        clean(intervals).label("Image", "Expectation")[1] == f"[{row.Lower:.2f}, {row.Upper:.2f}]"
    )
    p = boot.summary(of="paths").table["p"]
    dashed = re.findall(r'"(\w+)" -> "([A-Z][a-z]+)" .*dashed', str(stars))
    assert {" -> ".join(x) for x in dashed} == set(p.index[p >= 0.05]) != set()
    assert "*** p < .001" in stars.legend and "interval holds 0" in intervals.legend


def test_the_layout_is_the_same_on_every_run_and_for_model_fit_and_bootstrap():
    fit = pm.sempls(SMALL, survey())
    first = paper(fit)
    arrange.cache_clear()
    assert paper(fit) == first == pickle.loads(pickle.dumps(first))
    for other in (fit.model, pm.bootsempls(fit, 200, seed=1)):
        assert paper(other).positions == first.positions


def test_what_a_diagram_gives_back_draws_it_again():
    boot = named("ecsi")
    first = paper(boot)
    assert paper(boot, positions=first.positions, sides=first.sides) == first
    assert paper(boot, positions=first.positions) == first == paper(boot, sides=first.sides)
    inner = paper(boot, positions=first.positions, sides=first.sides, full=False)
    assert inner.positions == first.positions and inner.sides == {}
    x, y = first.positions["Loyalty"]
    nudge = {"Loyalty": (x + 0.45, y)}
    for positions in (nudge, first.positions | nudge):
        nudged = paper(boot, positions=positions)
        assert nudged.positions == first.positions | nudge and nudged.sides == first.sides


def test_the_rest_is_arranged_around_what_is_given():
    fit = pm.sempls(SMALL, survey())
    turned = paper(fit, sides={"Y": "left", "A": "right"})
    assert {"Y": "left", "A": "right"}.items() <= turned.sides.items() and clean(turned)
    pins = {"A": (20, -3), "B": (20, 3)}
    pinned = paper(fit, positions=pins)
    assert pins.items() <= pinned.positions.items() and clean(pinned).smallest_font() == 9


def test_a_sketch_on_a_grid_is_stretched():
    diagram = paper(pm.sempls(SMALL, survey()), positions={"A": (0, 2), "B": (0, 0), "Y": (1, 1)})
    a, b, y = (np.array(diagram.positions[name]) for name in "ABY")
    assert a[0] == b[0] < y[0] and y[1] == pytest.approx((a[1] + b[1]) / 2, abs=0.1)
    assert clean(diagram)


def test_a_models_own_labels_name_its_hypotheses():
    text = SMALL.replace("Y ~ A + B", "Y ~ H1*A + H2*B")
    picture = clean(paper(text))
    assert [picture.label(*x) for x in ("AY", "BY", ("A", "a1"))] == [["H1"], ["H2"], []]
    fit = pm.sempls(text, survey())
    both = Picture.of(paper(fit, edge_labels="both", full=False))
    assert both.label("B", "Y") == [f"H2={fit.path_coefficients.loc['B', 'Y']:.2f}"]
    assert '"B" -> "Y" [label="beta_2_3"' in str(pm.pathDiagram(text))


def test_indicators_keep_the_order_in_which_they_were_written():
    picture = clean(paper("A =~ q2 + q10 + q1", sides={"A": "top"}))
    assert sorted(picture.shapes, key=lambda x: picture.shapes[x][0][0] + 999 * (x == "A"))[:3] == [
        "q2",
        "q10",
        "q1",
    ]


def test_a_tip_on_a_crossing_and_a_covered_head_are_named():
    places = {"a1": (0, 4), "y2": (8, 4), "b1": (0, 8), "s": (3.8, 8), "y1": (3.8, 0)}
    with pytest.warns(pm.PathmodWarning, match="tip of a1:b1 -> y2 touches the arrow s -> y1"):
        diagram = paper("y2 ~ a1 + b1 + a1:b1; y1 ~ s", positions=places)
    assert "b1 -> a1:b1 does not end on just one arrow" in Picture.of(diagram).faults()
    fit, close = pm.sempls("m1 ~ a1", survey()), {"a1": (0, 0), "m1": (2.5, 0)}
    with pytest.warns(pm.PathmodWarning, match="number of a1 -> m1 touches the tip of a1 -> m1"):
        diagram = paper(fit, positions=close)
    assert "the number of a1 -> m1 covers its head" in Picture.of(diagram).faults()


def test_several_moderators_end_clear_of_other_arrows():
    assert clean(paper("M ~ A + W + Z + A:W + A:Z; Y ~ M + A + W + Z + M:W + M:Z + A:W + A:Z"))


@pytest.mark.parametrize("estimator", [pm.sempls, pm.cbsem])
def test_fixed_paths_are_marked_and_those_at_zero_left_out(estimator):
    with quietly():
        boot = pm.bootsempls(estimator("y1 ~ 0*a1 + 0.3*b1 + m1", survey()), 50, seed=1)
        diagram = paper(boot)
    picture = clean(diagram)
    value = boot.fitted_model.path_coefficients.loc["b1", "y1"]
    assert picture.label("b1", "y1") == [f"{value:.2f}†"] and "† The " in diagram.legend
    assert picture.label("m1", "y1")[0].endswith("*") and '"a1" -> "y1"' not in str(diagram)


def test_the_legend_names_components_and_reference_categories():
    diagram = paper(named("higher_order"))
    assert "weights of lower-order constructs (thin arrows from them)" in diagram.legend
    assert re.search(r'"Quality" -> "Offer" .*penwidth=0.6', str(diagram))
    with pytest.raises(pm.OptionError, match="no row of indicators for 'Offer'"):
        paper(named("higher_order"), sides={"Offer": "top"})
    legend = paper(pm.sempls("y1 ~ a1 + group", survey(), categorical="group")).legend
    assert "difference from the reference (group[north]), in standard deviations" in legend


def test_a_value_that_the_fit_lacks_is_said_to_be_missing():
    with quietly():
        diagram = paper(pm.cbsem("A =~ a1+a2+a3; Y =~ y1+y2; Y ~ A; Y ~~ -0.5*Y", survey()))
    assert clean(diagram).label("A", "Y") == ["n/a"] and "n/a: " in diagram.legend


def test_a_picture_of_an_unconverged_fit_says_so():
    note = clean(paper(KINDS["unconverged"].fit())).texts_of("")
    assert " ".join(note) == "Not converged: these estimates are provisional."


def test_a_chain_stands_in_one_line():
    x, y = np.array([*paper(SMALL.replace("Y ~ A + B", "B ~ A; Y ~ B")).positions.values()]).T
    assert (np.diff(x) > 0).all() and not np.ptp(y)


def test_paths_can_run_downwards():
    positions = paper(SMALL, rank_direction="TB").positions
    assert positions["Y"][1] < min(positions["A"][1], positions["B"][1])


def test_a_dense_model_is_drawn_with_a_warning_whose_advice_works():
    items = (" + ".join(f"{name}{at}" for at in range(45)) for name in "ab")
    model = "A =~ {}; B =~ {}; B ~ A".format(*items)
    with pytest.warns(pm.PathmodWarning, match=r"On 16 x 22 cm.* less than 6 pt") as caught:
        diagram = paper(model)
    assert diagram.warnings == (str(caught[0].message),) and caught[0].filename == __file__
    assert Picture.of(diagram).smallest_font() < 6
    size = ast.literal_eval(re.search(r"size=(\(.*?\))", diagram.warnings[0])[1])
    assert 6 <= paper(model, size=size).smallest_font < 6.1
    assert paper(model, full=False).smallest_font == 9


def test_a_model_too_large_to_search_is_drawn_too():
    model = "\n".join(f"x{b} ~ x{a}" for a, b in itertools.combinations(range(22), 2))
    with pytest.warns(pm.PathmodWarning) as caught:
        assert str(paper(model)).count(" -> ") == 231
    assert "too dense for straight arrows" in str(caught[-1].message)


def test_names_stay_text(hostile):
    diagram = paper(f"{hostile.model}\n`{HOSTILE[2]}` ~~ IMAG2")
    texts = {x.text for x in ElementTree.fromstring(diagram._repr_svg_()).findall(".//{*}text")}
    assert {*HOSTILE, f"Correlated errors: {HOSTILE[2]} with IMAG2."} <= texts
    assert clean(diagram)
    same = paper("CUSCO =~ CUSCO + x; CUSCO ~ y")
    assert words_of(clean(same)).count("CUSCO") == 2


def test_pictures_have_the_stated_size(tmp_path):
    diagram = paper(named("moderated"), file=tmp_path / "figure.png")
    header = (tmp_path / "figure.png").read_bytes()[16:24]
    np.testing.assert_allclose(np.frombuffer(header, ">u4") / 300, diagram.size, atol=0.02)
    with (
        Image.open(tmp_path / "figure.png") as png,
        Image.open(diagram.save(tmp_path / "a.jpg")) as jpg,
    ):
        assert [*png.info["dpi"], *jpg.info["dpi"]] == pytest.approx([300] * 4, abs=0.01)
    assert (tmp_path / "figure.dot").read_text(encoding="utf-8") == str(diagram)
    assert diagram.render("eps").startswith(b"%!PS")  # without a warning about its minus sign


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"style": "papers"}, "Did you mean 'paper'"),
        ({"style": "sempls", "sides": {"A": "top"}}, "takes no sides=. Add style='paper'"),
        ({"min_rank": "A"}, "takes no min_rank=. Place constructs with positions="),
        ({"positions": [(0, 0)]}, "must be a dict"),
        ({"positions": {"a": (0, 0)}}, "no construct 'a'"),
        ({"positions": {"a1": (0, 0)}}, "no place of its own"),
        ({"positions": {"A": "12"}}, "two numbers"),
        ({"positions": {"A": (0, np.nan)}}, "two numbers"),
        ({"positions": {"A": (0, 1e9)}}, "in centimetres"),
        ({"positions": {"A": (1, 2), "B": (1, 2)}}, "both 'A' and 'B'"),
        ({"sides": {"A": "north"}}, "choices are 'left'"),
        ({"dot_options": "-Efontsize=16"}, "cannot set fontsize. Use size=, node_font="),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.pathDiagram(SMALL, **{"style": "paper"} | options)
