# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Consistent PLS, feedback loops and sample size
#
# The data here are simulated, so every estimate can be held against the truth. A population is
# model text with values.

# %%
import pandas as pd

import pathmod as pm

population = """
Quality =~ 0.7*q1 + 0.7*q2 + 0.8*q3
Satisfaction =~ 0.8*s1 + 0.7*s2 + 0.7*s3
Loyalty =~ 0.7*l1 + 0.8*l2 + 0.7*l3
Satisfaction ~ 0.6*Quality
Loyalty ~ 0.5*Satisfaction
"""
blocks = """
Quality =~ q1 + q2 + q3
Satisfaction =~ s1 + s2 + s3
Loyalty =~ l1 + l2 + l3
"""
model = blocks + "Satisfaction ~ Quality; Loyalty ~ Satisfaction"
data = pm.simulate(population, 2000, seed=1)

# %% [markdown]
# ## Consistent PLS
#
# Scores contain measurement error. Plain PLS therefore overstates the loadings of a common factor
# and understates the correlations between factors, however large the sample.

# %%
plain = pm.sempls(model, data)
fit = pm.sempls(model, data, consistent=True)
estimates = {"plain": plain, "consistent": fit}
pd.DataFrame({name: x.coefficients.set_index("Path")["Estimate"] for name, x in estimates.items()})

# %% [markdown]
# The correction divides by `rho_a`, the reliability of each score. That can push a loading or a
# correlation past 1, so check that the estimates are admissible.

# %%
fit.reliability()

# %%
fit.admissibility()

# %% [markdown]
# The model says that quality reaches loyalty through satisfaction alone. `fit_test` asks whether
# the correlations agree.

# %%
pm.fit_test(fit, 1000, seed=1)

# %% [markdown]
# A rival, in which satisfaction has no effect on loyalty, is rejected.

# %%
forked = blocks + "Satisfaction + Loyalty ~ Quality"
wrong = pm.sempls(forked, data, consistent=True, neighbours="all")
pm.fit_test(wrong, 1000, seed=1).p_value

# %% [markdown]
# ## A feedback loop
#
# Trust and commitment raise each other. Each has a cause that the other lacks, which identifies
# the loop, and two-stage least squares estimates it.

# %%
loop = """
Trust =~ 0.8*t1 + 0.8*t2 + 0.8*t3
Commitment =~ 0.8*c1 + 0.8*c2 + 0.8*c3
Trust ~ 0.3*Commitment + 0.5*reputation
Commitment ~ 0.4*Trust + 0.4*tenure
reputation ~~ 0.3*tenure
"""
loop_model = """
Trust =~ t1 + t2 + t3
Commitment =~ c1 + c2 + c3
Trust ~ Commitment + reputation
Commitment ~ Trust + tenure
"""
answers = pm.simulate(loop, 1000, seed=2)
feedback = pm.sempls(loop_model, answers, consistent=True, structural="2sls")
pm.delta_method(feedback, of="paths")

# %%
feedback.pathDiagram(style="paper")

# %% [markdown]
# Total effects include every trip around the loop.

# %%
feedback.effects()

# %% [markdown]
# One sample could be luck. Over many, the estimates centre on the true values.

# %%
study = pm.monte_carlo(loop, 300, 1000, of="paths", consistent=True, structural="2sls", seed=3)
study

# %% [markdown]
# ## Planning a sample size
#
# Suppose that quality also has a small direct effect on loyalty, and that the items have five
# answers. `power` bootstraps each simulated sample and counts how often a path is significant.
# The counts are small here to keep this page quick; use the defaults for a real plan.

# %%
plan = pm.power(
    population + "Loyalty ~ 0.2*Quality",
    n=[200, 400, 800],
    reps=80,
    nboot=99,
    cuts=[-1.5, -0.5, 0.5, 1.5],
    consistent=True,
    seed=4,
    progress=False,
)
plan

# %%
figure = plan.plot()
