"""How often good units fail their acceptance, and how closely planted faults are recovered."""

import numpy as np

from firmware_sim.profile import profile_names
from hil.acceptance import accept_simulated

FAULTS = {"gain": 2, "noise": 2, "drift": 1}


def main():
    verdicts, found = [], []
    for model in profile_names():
        verdicts += [unit.verdict for unit in accept_simulated(model, unit_count=30, seed=1000)]
        for seed in range(2000, 2005):
            (good,), (bad,) = (accept_simulated(model, faults=f, seed=seed) for f in ({}, FAULTS))
            before, after = (100 + unit.find("sensitivity").value for unit in (good, bad))
            noise = (
                np.sqrt(bad.find("noise").value ** 2 - 1 / 12) / bad.profile.amplifier.noise_counts
            )
            drift = bad.find("drift").value - good.find("drift").value
            found.append((100 * (after / before - 1), noise, drift))
    print(f"{verdicts.count('passed')} of {len(verdicts)} good units pass")
    for (name, size), values in zip(FAULTS.items(), np.transpose(found), strict=True):
        print(f"{name} {size}: {values.min():.3f} to {values.max():.3f} in {len(values)} units")


if __name__ == "__main__":
    main()
