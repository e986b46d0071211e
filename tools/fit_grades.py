"""Fit the weights of ``processing.survey_picking.symptoms``. Run it after training the detector.

    python tools/fit_grades.py

It prints the constants. They are judged on other seeds, by ``tests/benchmarks/grades.py``.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from processing.picking.first_breaks import pick_with_evidence
from processing.proving.outcomes import graded_draws, outcome
from processing.survey_picking.symptoms import measure, symptoms

SEED, COUNT = 1, 1500
FLAGGED = 0.98  # a margin over the 95% that other seeds must show
RIDGE = 0.15


def main() -> None:
    rows, wrong, plain = [], [], 0
    for shot in graded_draws(SEED, COUNT):
        evidence = pick_with_evidence(shot.gather, feature=shot.feature)
        if (result := outcome(shot, evidence.picks)) not in ("good", "wrong"):
            continue
        if symptoms(shot.gather, evidence):
            plain += result == "wrong"
        else:
            rows.append([*measure(shot.gather, evidence), 1])
            wrong.append(result == "wrong")
    measures, signs = np.array(rows), np.where(wrong, 1, -1)

    def cost(weights: np.ndarray) -> float:
        return np.logaddexp(0, -signs * (measures @ weights)).sum() + RIDGE * weights @ weights

    weights = minimize(cost, np.zeros(measures.shape[1])).x.round(2)
    risks = expit(measures @ weights)[wrong]
    limit = np.quantile(risks, (1 - FLAGGED) * (plain + len(risks)) / len(risks))
    print(f"_WEIGHTS, _BIAS = np.array({weights[:-1].tolist()}), {weights[-1]}")
    print(f"_RISKY = {limit:.3f}")


if __name__ == "__main__":
    main()
