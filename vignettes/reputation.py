# %% [markdown]
# # Corporate reputation, from raw data to the tables of a paper
#
# 344 customers rated their mobile network on seven-point scales (Hair, Hult, Ringle and Sarstedt,
# *A Primer on PLS-SEM*). Four formative drivers shape two sides of reputation, competence and
# likeability, which lead to satisfaction and loyalty.

# %%
import tempfile
from pathlib import Path

import pathmod as pm

data = pm.datasets.corp_rep()
print(pm.datasets.CORP_REP)

# %% [markdown]
# ## The data
#
# The file codes a missing answer as -99. Left undeclared, that would be taken as a number, with a
# warning. Only eight rows have a gap, and we fill them with column means.

# %%
options = {"na_values": -99, "missing": "mean", "wscheme": "path"}
fit = pm.sempls(pm.datasets.CORP_REP, data, **options)
boot = pm.bootsempls(fit, seed=1)
fit.summary()

# %% [markdown]
# ## Table 1: the measurement model
#
# Reflective blocks are judged by their loadings and reliability, and formative ones by their
# weights and VIF. A weight that cannot be told from zero is customarily kept if its loading is
# above 0.5, which holds for all five here.

# %%
pm.measurement_table(boot)

# %% [markdown]
# Vanishing tetrads would mean that a block could as well be one common factor. That is rejected for
# QUAL alone. ATTR has too few items to be tested.

# %%
pm.tetrads(fit, 1000, seed=1).blocks

# %% [markdown]
# ## Table 2: discriminant validity
#
# Two constructs are distinct if the upper limit of their HTMT stays below 0.9, which is a
# one-sided test at 5%.

# %%
boot.summary(of="htmt", alternative="less")

# %% [markdown]
# ## Table 3: the structural model

# %%
pm.hypotheses_table(boot)

# %%
diagram = boot.pathDiagram(style="paper", full=False)
diagram

# %% [markdown]
# ## Table 4: mediation
#
# Competence shows no direct effect on loyalty, but a small one through satisfaction.

# %%
indirect = boot.summary(of="specific_indirect_effects").table
indirect.loc[["COMP -> CUSA -> CUSL", "LIKE -> CUSA -> CUSL"]].round(3)

# %% [markdown]
# ## Table 5: moderation
#
# Satisfaction matters less for customers who find it costly to switch.

# %%
moderated = (
    pm.datasets.CORP_REP
    + """
SC =~ switch_1 + switch_2 + switch_3 + switch_4
CUSL ~ SC + CUSA:SC
"""
)
slopes = pm.simple_slopes(pm.bootsempls(pm.sempls(moderated, data, **options), 2000, seed=1))
slopes

# %%
figure = slopes.plot()

# %% [markdown]
# ## Table 6: prediction

# %%
prediction = pm.plspredict(fit, seed=1)
prediction

# %% [markdown]
# ## Where to act
#
# Likeability is nearly as important as satisfaction, and is rated much lower. The warning is about
# qual_4, whose weight of -0.005 is too small to matter.

# %%
figure = pm.ipma(fit, "CUSL", scale=(1, 7)).plot()

# %% [markdown]
# ## Into the manuscript
#
# Any table can be had as LaTeX, and the whole analysis as a Word report.

# %%
print(pm.to_latex(prediction.cvpat))

# %%
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "reputation.docx"
    pm.report(path, fit, boot, slopes, prediction, diagram=diagram)
    print(path.name, "written")
