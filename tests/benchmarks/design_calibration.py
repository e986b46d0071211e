"""The bundled stand-in picker must still pick as the real one does.

After a change to the picker or to the ground motion, measure it anew on finished rehearsals:

    python tests/benchmarks/design_calibration.py RUN...
"""

import sys
from pathlib import Path

import pytest

from acquisition import load_plan
from acquisition.design import picker
from acquisition.design.calibration import calibrate
from acquisition.design.fast import FastModel
from acquisition.design.full import full_run
from acquisition.design.measures import quantity


def test_a_fast_run_of_sudbury_agrees_with_a_full_one(tmp_path):
    plan = load_plan("sudbury-1992", seed=7)
    full, fast = full_run(plan, tmp_path), FastModel.of(plan).run(plan.seed)
    for key, value in fast.items():
        shown = quantity(key)
        print(f"{shown.heading:34} full {shown.show(full[key]):>7}  fast {shown.show(value):>7}")
    assert fast["usable_share"] == pytest.approx(full["usable_share"], abs=0.005)
    assert fast["picked_share"] == pytest.approx(full["picked_share"], abs=0.05)
    assert fast["timing_error_s"] == pytest.approx(full["timing_error_s"], rel=0.2)


if __name__ == "__main__":
    Path(picker.__file__).with_name(picker.CALIBRATION).write_text(calibrate(sys.argv[1:]), "utf-8")
