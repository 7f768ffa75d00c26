# %% [markdown]
# # One model, two kinds of customer
#
# A path that is moderate in the whole sample may be strong for half of it and absent for the rest.
# We simulate such data, so that the truth is known, and look for it in several ways.

# %%
import numpy as np
import pandas as pd

import pathmod as pm

blocks = """
Price =~ 0.9*p1 + 0.9*p2 + 0.9*p3
Quality =~ 0.9*q1 + 0.9*q2 + 0.9*q3
Sat =~ 0.95*s1 + 0.95*s2 + 0.95*s3
"""
thrifty = pm.simulate(blocks + "Sat ~ 0.9*Price + 0.1*Quality + 1.5*1", 200, seed=1)
demanding = pm.simulate(blocks + "Sat ~ 0.1*Price + 0.9*Quality", 200, seed=2)
data = pd.concat([thrifty, demanding], ignore_index=True)
kind = pd.Series(["thrifty"] * 200 + ["demanding"] * 200, name="kind")

# The thrifty are mostly younger. The region tells nothing.
rng = np.random.default_rng(3)
data["age"] = np.round(rng.normal(np.where(kind == "thrifty", 32, 50), 7) / 5) * 5
data["region"] = rng.choice(["north", "east", "south"], 400)

model = """
Price =~ p1 + p2 + p3
Quality =~ q1 + q2 + q3
Sat =~ s1 + s2 + s3
Sat ~ Price + Quality
"""
fit = pm.sempls(model, data)
fit.pathCoeff()

# %% [markdown]
# The two paths look alike, and describe nobody.
#
# ## If the groups are known
#
# First check that the groups form their composites alike. The test rejects that for two constructs,
# although the two groups' weights give scores that correlate above 0.99.

# %%
older = np.where(data["age"] > 40, "over 40", "up to 40")
pm.micom(fit, by=older, permutations=499, seed=1).table.loc["correlation"].round(5)

# %% [markdown]
# We simulated the same loadings for all. But PLS takes a block's weights from its neighbours, so
# where a path is near zero they are noisy. With `modes="pca"` the weights need no neighbour. Then
# invariance is at least partial, and the paths can be compared.

# %%
steady = pm.sempls(model, data, modes="pca")
pm.micom(steady, by=older, permutations=499, seed=1).invariance

# %%
pm.compare_groups(steady, by=older, permutations=499, seed=1)

# %% [markdown]
# ## If there are candidates
#
# PATHMOX tries every split of every variable that it is given. It picks age, not region.

# %%
tree = pm.pathmox(fit, by=["age", "region"], max_depth=1, seed=1)
tree.diagram()

# %% [markdown]
# ## If nothing is known
#
# REBUS moves each row to the local model that fits it best.

# %%
classes = pm.rebus(fit, classes=2, seed=1)
classes

# %%
figure = classes.plot()

# %%
pd.crosstab(classes.membership, kind)

# %% [markdown]
# Any search improves the fit, even in data without classes. The test repeats it on such data, so a
# small p speaks for classes. Take the default of 99 draws for a paper.

# %%
classes.homogeneity_test(39, seed=1).p_value

# %% [markdown]
# FIMIX treats the rows as a mixture of regressions, and has criteria for the number of classes.

# %%
mixture = pm.fimix(fit, classes=[1, 2, 3], seed=1)
mixture.comparison

# %% [markdown]
# PLS-POS lets the weights differ too. STEMM takes the constructs as common factors, and has valid
# tests of what differs between its classes.

# %%
partition = pm.pos(fit, classes=2, start=mixture, random_starts=2, seed=1)
factors = pm.stemm(pm.cbsem(model, data), classes=2, seed=1)
factors.differences()

# %% [markdown]
# Do the methods agree with each other, and with the truth?

# %%
pm.compare_segmentations(classes, mixture, partition, factors, tree, truth=kind)

# %% [markdown]
# Classes are of use only if something tells them apart from outside.

# %%
classes.profile(["age", "region"])
