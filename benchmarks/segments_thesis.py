"""How many rows REBUS classifies correctly, beside the thesis's figures."""

import numpy as np
from segments_schemes import MODEL, draw, percent_correct
from timing import finish, report

import pathmod as pm

DATA_SETS = 100
# The scheme, the shift in means, the target, and the thesis's % correct, GoF and GQI.
SETTINGS = [
    (1, 1.8, 93, "94.0%, GoF 0.54, GQI 0.89"),
    (2, 1.8, 97, "94.0%, GoF 0.61, GQI 0.82"),
    (3, 1.8, 91, "92.9%, GoF 0.47, GQI 0.83"),
    (1, 0.0, 80, "not studied"),
]

model = pm.parse(MODEL)
for scheme, shift, target, thesis in SETTINGS:
    rng, found = np.random.default_rng(scheme), []
    for seed in range(DATA_SETS):
        data = draw(scheme, rng, shift)
        result = pm.rebus(pm.sempls(model, data), 2, seed=seed)
        found.append((percent_correct(result.membership, data["group"]), result.gof, result.gqi))
    correct, gof, gqi = np.mean(found, 0)
    detail = f"worst {np.min(found, 0)[0]:.1f}%, GoF {gof:.2f}, GQI {gqi:.2f}; thesis: {thesis}"
    report(f"Scheme {scheme}, shift {shift:g}: REBUS, % correct", correct, target, detail=detail)
finish()
