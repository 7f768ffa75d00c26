# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Robustness checks
#
# Does support from a manager raise commitment, and more so under strain? We ask ten people in each
# of 60 teams. The data are simulated, so every check can be held against the truth: the path from
# Support is 0.3, and Strain adds 0.15 to it per standard deviation. The manager's Training and
# other Duties act on commitment only through Support. The three regions do not differ.

# %%
import pandas as pd

import pathmod as pm

population = """
Support =~ 0.8*su1 + 0.8*su2 + 0.7*su3
Strain =~ 0.8*st1 + 0.7*st2 + 0.8*st3
Commitment =~ 0.8*co1 + 0.8*co2 + 0.8*co3
Support ~ 0.4*Training + -0.4*Duties
Commitment ~ 0.3*Support + -0.3*Strain + 0.15*Support:Strain
Strain ~~ 0.4*Duties
"""
data = pm.simulate(population, 600, cluster_size=10, icc=0.2, seed=1)
data["region"] = (data["cluster"] % 3).map({0: "north", 1: "south", 2: "west"})

linear = """
Support =~ su1 + su2 + su3
Strain =~ st1 + st2 + st3
Commitment =~ co1 + co2 + co3
Support ~ Training + Duties
Commitment ~ Support + Strain
"""
model = linear + "Commitment ~ Support:Strain + region"
shared = {"cluster": "cluster", "neighbours": "all"}
options = {"categorical": {"region": "north"}, **shared}

# %% [markdown]
# ## Measurement error, teams and regions
#
# `consistent=True` corrects the paths, that of the product too, and `neighbours="all"` steadies the
# weights that it rests on. `cluster=` makes every test draw whole teams. `categorical=` turns the
# region into differences from the north.

# %%
fit = pm.sempls(model, data, consistent=True, **options)
boot = pm.bootsempls(fit, 1000, seed=1)
boot.summary(of="paths")

# %%
boot.pathDiagram(style="paper")

# %% [markdown]
# At which strain does support matter?

# %%
regions = pm.johnson_neyman(boot, "Support:Strain")
figure = regions.plot()
regions.table

# %% [markdown]
# ## Other ways to estimate
#
# A finding is robust if it survives other reasonable choices. Plain PLS shrinks the paths. A robust
# fit leaves out rows even of these clean data, and those in the corners say most about a product.

# %%
fits = {
    "consistent": fit,
    "plain": pm.sempls(model, data, **options),
    "robust": pm.sempls(model, data, consistent=True, method="mcd", **options),
}
print("Outliers:", fits["robust"].outliers.sum())
pd.DataFrame({name: x.effects()["direct"] for name, x in fits.items()}).query("plain != 0").round(3)

# %% [markdown]
# ## Do the paths differ by region?
#
# One test for all three groups. It deals whole teams to them.

# %%
main_effects = pm.sempls(linear, data, consistent=True, **shared)
pm.omnibus_test(main_effects, "region", permutations=499, seed=1)

# %% [markdown]
# ## Is Support endogenous?
#
# Committed people might attract support. Training and Duties serve as instruments, in the model
# without the product. A first-stage F above 10 says that they are strong enough. That they have no
# path of their own to Commitment is an assumption, which the study's design must defend.

# %%
instruments = {"Support -> Commitment": ["Training", "Duties"]}
instrumented = pm.sempls(linear, data, consistent=True, instruments=instruments, **shared)
instrumented.instrument_diagnostics()

# %%
hausman = pm.hausman_test(instrumented, 1000, seed=1)
hausman

# %% [markdown]
# Reviewers often ask for a Gaussian copula instead. It needs a predictor that is not normal, and is
# measured without error. Neither holds here, and the result says so.

# %%
pm.gaussian_copula(fits["plain"], "Commitment", "Support", nboot=500, seed=1)

# %% [markdown]
# ## Is Support necessary?
#
# The test needs independent rows, so we take one person from each team. Nothing in this population
# is necessary, yet any positive relation leaves the upper left corner empty.

# %%
scores = fits["plain"].factor_scores.groupby(data["cluster"]).head(1)
necessity = pm.nca(scores, "Commitment", "Support", permutations=999, seed=1)
figure = necessity.plot()
necessity

# %% [markdown]
# ## Common method bias
#
# The customary limits are 3.3 and 0.5. Passing them shows little, as a strong method factor can
# stay below both.

# %%
main_effects.vif("full")

# %%
main_effects.harman()

# %% [markdown]
# ## The report

# %%
results = [boot, regions, hausman, necessity]
path = pm.report("robustness.html", fit, *results, title="Support and commitment")
print(path.name, "written")
