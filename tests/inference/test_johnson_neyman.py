"""The regions in which a slope is significant."""

import numpy as np
import pytest
from scipy import stats

import pathmod as pm
from tests.support import blocks, close, quietly, simulated

MAIN = blocks("ABCY") + "Y ~ A + B + C + "


def bootstrapped(terms, **options):
    with quietly():
        return pm.bootsempls(pm.sempls(MAIN + terms, simulated("moderated"), **options), 60, seed=1)


@pytest.mark.parametrize(
    ("terms", "term", "options", "at"),
    [
        ("A:B", "B:A", {"consistent": True}, {}),
        ("A:A", None, {}, {}),
        ("A:B + A:C + B:C + A:B:C", "A:B", {"interaction": "moments"}, {"C": 1}),
        ("A:B + A:C + B:C + A:B:C", None, {}, {"B": -1}),
        ("A:B + region + A:region", "A:B", {"categorical": "region"}, {"region": "south"}),
    ],
)
def test_t_is_critical_at_the_bounds(terms, term, options, at):
    boot = bootstrapped(terms, **options)
    for units in ("standardised", "original")[: 1 if "consistent" in options else 2]:
        with quietly():
            result = pm.johnson_neyman(boot, term, level=0.9, at=at, units=units)
            values = {result.moderator: list(result.bounds), **{x: [y] for x, y in at.items()}}
            effects = pm.conditional_effects(boot, result.route, list(values), values, units=units)
        close(effects.table["t"][:2].abs(), [stats.norm.ppf(0.95)] * 2, 1e-8)


def test_regions_in_the_units_of_the_answers(pyplot):
    data = simulated("moderated").eval("age = 40 + 10 * b1")
    boot = pm.bootsempls(pm.sempls("y1 ~ a1 + age + a1:age", data), 60, seed=1)
    result = pm.johnson_neyman(boot, units="original")
    bound, age = result.table["to"].iloc[0], data["age"]
    assert bound in result.bounds.tolist() and "on the scale of age" in repr(result)
    close(result.table[["from", "to"]], [[age.min(), bound], [bound, age.max()]])
    close(result.table["share"], [(age < bound).mean(), (age > bound).mean()])
    assert result.plot().axes[0].get_xlabel() == "age"
    with pytest.raises(pm.OptionError, match=r"common factor.*Use units='standardised'"):
        pm.johnson_neyman(bootstrapped("A:B", consistent=True), units="original")


def test_the_regions_cover_the_rows(pyplot):
    boot = bootstrapped("A:B")
    result, scores = pm.johnson_neyman(boot), boot.fitted_model.factor_scores["B"]
    upper, table = result.bounds["upper"], result.table
    close(table[["from", "to"]], [[scores.min(), upper], [upper, scores.max()]])
    close(table["share"], [(scores < upper).mean(), (scores > upper).mean()])
    assert list(table["slope"]) == ["not significant", "positive"] and "outside" in repr(result)
    assert [x.get_text() for x in result.plot().axes[0].texts] == [f"{upper:.2f}"]


def test_a_slope_that_is_nowhere_significant():
    data = simulated("moderated").assign(noise=np.sin(np.arange(480)))
    boot = pm.bootsempls(pm.sempls("y1 ~ noise + b1 + noise:b1", data), 60, seed=1)
    result = pm.johnson_neyman(boot)
    assert result.bounds.isna().all() and "nowhere significant" in repr(result)
    assert result.table[["slope", "share"]].to_numpy().tolist() == [["not significant", 1.0]]


def test_what_is_refused():
    boot = bootstrapped("region + A:region + A:B", categorical="region")
    with pytest.raises(pm.OptionError, match="bootsempls"):
        pm.johnson_neyman(boot.fitted_model, "A:B")
    with pytest.raises(pm.ModelError, match="Use simple_slopes"):
        pm.johnson_neyman(boot, "A:region")
    with pytest.raises(pm.OptionError, match="the one to vary"):
        pm.johnson_neyman(boot, "A:B", at={"B": 1})
    with pytest.raises(pm.ModelError, match="lets 'C' change"):
        pm.johnson_neyman(boot, "A:B", at={"C": 1})
    assert "'region' is at its reference" in repr(pm.johnson_neyman(boot, "A:B"))


def test_a_product_that_is_fixed_at_zero():
    fit = pm.sempls("y1 ~ a1 + b1 + 0*a1:b1", simulated("moderated"))
    assert "everywhere significant" in repr(pm.johnson_neyman(pm.bootsempls(fit, 50, seed=1)))
