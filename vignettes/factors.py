# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From a factor analysis to a structural model
#
# Does support raise commitment through trust, and alike in the office and in the field? The data
# are simulated, so each step can be held against the truth. In the field, Trust is half a standard
# deviation lower, and its path to Commitment is 0.25 instead of 0.55. The item `tr3` reads higher
# there at the same trust, two items of Support share some error, and 3% of the answers are missing.

# %%
import numpy as np
import pandas as pd

import pathmod as pm

population = """
Support =~ 0.8*su1 + 0.7*su2 + 0.7*su3 + 0.8*su4
Trust =~ 0.8*tr1 + 0.8*tr2 + 0.7*tr3 + 0.7*tr4
Commitment =~ 0.8*co1 + 0.8*co2 + 0.7*co3
su2 ~~ 0.2*su3
Trust ~ 0.5*Support
Commitment ~ 0.2*Support + {}*Trust
"""
office = pm.simulate(population.format(0.55), 400, seed=1)
field = pm.simulate(population.format(0.25) + "Trust ~ -0.5*1; tr3 ~ 0.4*1", 400, seed=2)
data = pd.concat([office, field], ignore_index=True)
data = data.mask(np.random.default_rng(3).random(data.shape) < 0.03)
data["site"] = ["office"] * 400 + ["field"] * 400

# %% [markdown]
# ## The factor analysis
#
# A model without paths lets the factors correlate. FIML keeps the rows with gaps, and MLR makes
# the errors and the test robust to skewed answers.

# %%
blocks = """
Support =~ su1 + su2 + su3 + su4
Trust =~ tr1 + tr2 + tr3 + tr4
Commitment =~ co1 + co2 + co3
"""
options = {"estimator": "mlr", "missing": "fiml"}
first = pm.cbsem(blocks, data, **options)
first.modification_indices().head(3)

# %% [markdown]
# One index stands out. In a real study, free such a covariance only if the items' wording explains
# it: the test of a change that the same data suggested is too kind.

# %%
blocks += "su2 ~~ su3\n"
factors = pm.cbsem(blocks, data, **options)
pm.chi_square_difference(first, factors)

# %%
factors.reliability().join(factors.htmt()).round(3)

# %% [markdown]
# ## Do both sites read the items alike?
#
# The loadings can be taken for equal, but the intercepts cannot.

# %%
sites = {"by": "site", "groups": ["office", "field"], **options}
levels = pm.measurement_invariance(blocks, data, **sites)
levels

# %% [markdown]
# Freeing each intercept in turn finds the item.

# %%
scalar, equal = levels.fits["scalar"], ["loadings", "intercepts"]
freed = {x: pm.cbsem(blocks, data, equal=equal, partial=f"{x} ~ 1", **sites) for x in office}
pd.Series(
    {x: pm.chi_square_difference(scalar, fit).statistic for x, fit in freed.items()}
).nlargest(3)

# %% [markdown]
# With `tr3` exempt the scalar level holds, so the means can be compared. They are differences from
# the office, in the units of each factor's first item.

# %%
partly = pm.measurement_invariance(blocks, data, partial="tr3 ~ 1", **sites)
partly.table[["chi_square_difference", "df_difference", "p_value"]].round(3)

# %%
partly.fits["scalar"].table.loc["field"].loc[["Support ~ 1", "Trust ~ 1", "Commitment ~ 1"]].round(
    3
)

# %% [markdown]
# ## The structural model
#
# `c()` gives each site its own label, so that definitions can compare them.

# %%
model = (
    blocks
    + """
Trust ~ c(a1, a2)*Support
Commitment ~ c(b1, b2)*Trust + Support
office := a1*b1
field := a2*b2
gap := office - field
"""
)
fit = pm.cbsem(model, data, equal=equal, partial="tr3 ~ 1", **sites)
same_path = pm.cbsem(model + "b1 == b2", data, equal=equal, partial="tr3 ~ 1", **sites)
pm.chi_square_difference(fit, same_path)

# %% [markdown]
# The path from Trust differs. A product of paths is skewed, so the indirect effects and their gap
# get bootstrap intervals. Take 5,000 resamples for a paper.

# %%
boot = pm.bootsempls(fit, 300, seed=1)
boot.summary(of="defined_parameters")

# %%
figure = boot.plot()

# %%
boot.pathDiagram(style="paper", full=False)
