"""Wells, rings and steep ground, on draws that played no part in making the rules."""

import numpy as np
import pytest

from processing.errors import InputError
from processing.tomography import Settings, invert
from processing.tomography.layout import Layout
from tests.processing.tomography import layouts

FRESH = range(5000, 5200)


@pytest.mark.filterwarnings("ignore:.*no uncertainty")
@pytest.mark.parametrize("kind", layouts.UNDERGROUND + layouts.SURFACE)
def test_layouts(kind):
    right, asked, rows = 0, 0, []
    inversions = 0 if kind in layouts.SURFACE else 3 if "3d" in kind.__name__ else 10
    for seed in FRESH:
        survey, picks, noise, velocity = layouts.draw(kind, seed)
        try:
            right += layouts.ground_is_right(kind, survey, picks, Layout.of(picks, Settings()))
        except InputError:
            asked += 1
            continue
        if len(rows) < inversions:
            found = invert(picks)
            error = layouts.error(found.model, velocity, found.model.covered)
            rows.append((100 * error, found.picks.sigma[0] / noise, len(found.shot_statics)))
    print(f"\n{kind.__name__}: {right} right, {asked} asked, {len(FRESH) - right - asked} wrong")
    assert right >= 0.97 * len(FRESH)
    if rows:
        errors, ratios, statics = np.transpose(rows)
        print(
            f"error {np.median(errors):.1f}% (worst {errors.max():.1f}%), uncertainty "
            f"{np.median(ratios):.2f} of the noise, {statics.sum():.0f} false statics"
        )
        assert np.median(errors) < 3
