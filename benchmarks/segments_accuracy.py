"""How many rows REBUS, PLS-TPM and FIMIX classify correctly, beside the thesis's figures."""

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
    rng, correct, quality = np.random.default_rng(scheme), [], []
    for seed in range(DATA_SETS):
        data = draw(scheme, rng, shift)
        fit = pm.sempls(model, data)
        results = (
            pm.rebus(fit, 2, seed=seed),
            pm.rebus(fit, 2, random_starts=0),
            pm.tpm(fit, "Satisfaction", 2, seed=seed),
            pm.fimix(fit, 2, seed=seed, progress=False),
        )
        correct.append([percent_correct(x.membership, data["group"]) for x in results])
        quality.append((results[0].gof, results[0].gqi))
    (rebus, published, tpm, fimix), (gof, gqi) = np.mean(correct, 0), np.mean(quality, 0)
    detail = f"worst {np.min(correct, 0)[0]:.1f}%, GoF {gof:.2f}, GQI {gqi:.2f}; thesis: {thesis}"
    report(f"Scheme {scheme}, shift {shift:g}: REBUS, % correct", rebus, target, detail=detail)
    print(f"  from Ward's start alone {published:.1f}, PLS-TPM {tpm:.1f}, FIMIX {fimix:.1f}")
finish()
