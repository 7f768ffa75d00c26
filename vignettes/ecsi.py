# %% [markdown]
# # Customer satisfaction, from answers to intervals
#
# This follows the analysis in Monecke and Leisch (2012), *semPLS: Structural Equation Modeling
# Using Partial Least Squares*, Journal of Statistical Software 48(3). 250 customers of a
# mobile-phone provider answered 24 questions on ten-point scales (Tenenhaus et al. 2005).

# %%
import pathmod as pm

mobi = pm.datasets.mobi()
model = pm.parse(pm.datasets.ECSI)
model

# %% [markdown]
# ## Look before fitting
#
# Most answers are high. One loyalty item is not, and it hardly correlates with the other two.

# %%
figure = pm.mvplot(model, mobi, ["Expectation", "Loyalty"])

# %%
figure = pm.mvpairs(model, mobi, "Loyalty")

# %% [markdown]
# ## Fit
#
# The defaults are those of semPLS: standardised indicators and the centroid scheme.

# %%
fit = pm.sempls(model, mobi)
fit.summary()

# %%
fit.pathDiagram(style="paper")

# %% [markdown]
# The weights settle after the first pass, so the start matters little here.

# %%
figure = fit.plot()

# %% [markdown]
# ## The blocks
#
# A second number in a row is a cross loading within 20% of the item's own. Several quality items
# are nearly as close to satisfaction as to quality.

# %%
fit.plsLoadings()

# %%
fit.dgrho()

# %%
fit.communality()

# %% [markdown]
# ## The paths
#
# Image acts on loyalty both directly and through satisfaction, which doubles its total effect.

# %%
fit.pathCoeff()

# %%
fit.totalEffects()

# %%
fit.rSquared2()

# %% [markdown]
# Q² asks the equations to predict answers that were held back. All six do better than the mean.

# %%
fit.qSquared(d=4)

# %%
fit.gof()

# %%
figure = fit.densityplot(use="residuals")

# %% [markdown]
# ## How sure is this?
#
# `RRandom` replays R's generator as it was in 2012, so these are the paper's own resamples, with
# its Bias and Std.Error. The BCa limits [differ from the paper's](../docs/differences.md).

# %%
boot = pm.bootsempls(fit, nboot=500, seed=pm.RRandom(123, sample_kind="Rounding"))
boot.summary(type="bca", level=0.9)

# %%
figure = boot.parallelplot(reflinesAt=0)

# %% [markdown]
# Three intervals hold zero. Dropping those paths costs almost no explained variance. Complaints
# then predicts nothing, but stays as an outcome.

# %%
leaner = model.removePath("Expectation", ["Value", "Satisfaction"]).removePath(
    "Complaints", "Loyalty"
)
pm.compare_fits(published=fit, leaner=pm.sempls(leaner, mobi)).criteria

# %% [markdown]
# ## Beside covariance-based SEM
#
# `plsm2sem` writes the model for R's sem package. `cbsem` fits the same text here. It treats
# the constructs as common factors, free of measurement error. Freed of it, several are almost the
# same thing: Image -> Expectation and Expectation -> Quality are both about 0.99. Equations with
# such predictors cannot tell them apart, so the paths far beyond ±1 are not to be interpreted.

# %%
print("\n".join(pm.plsm2sem(model, fixedLoad="IMAG1").split("\n")[:5]))

# %%
pm.compare_fits(fit, pm.cbsem(model, mobi)).table
