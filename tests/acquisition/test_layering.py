"""What ``process`` keeps of its lines' and fans' later phases."""

from types import SimpleNamespace

import numpy as np

from acquisition.workflows.layering import Layers
from processing.picks import Picks


def test_a_line_named_like_a_quadrant_keeps_its_picks():
    line, fan = (
        SimpleNamespace(picks=Picks(shot, "1", np.zeros(3), np.ones(3), [20.0], phase="PmP"))
        for shot in ("in line", "fan")
    )
    assert Layers({"E": line}, {"E": fan}).picks.shot.tolist() == ["in line", "fan"]
