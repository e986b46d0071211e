"""An earlier tomogram of the same survey, as the model about which to take the first step."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.tomography.joint.problem import JointProblem
from processing.tomography.result import Tomogram

_TRUSTED = (0.25, 0.5)  # Of the first layer's depth: where a smooth model's velocities fade out.


def changes_to(problem: JointProblem, earlier: Tomogram) -> tuple[Floats, Floats] | None:
    """What turns the start into an earlier result; None if that lies along another line.

    One with other interfaces, or none, gives only its shallow velocities.
    """
    old, new, mesh = earlier.structure, problem.start, problem.mesh
    if old is None or old.profile != new.profile or old.wet != new.wet:
        return None
    layers, reliefs = problem.changes(np.zeros(problem.slices[-1].stop))
    nodes = ((mesh.positions - old.grid.corner) / old.grid.spacing).T
    same = old.velocity.shape[0] == len(layers) and len(old.surfaces) == len(reliefs)
    for layer in range(new.wet, len(layers) if same else new.wet + 1):
        velocity = ndimage.map_coordinates(old.velocity[layer], nodes, order=1, mode="nearest")
        layers[layer] = np.log(mesh.from_grid(new.velocity[layer]) / velocity)
    if not same:
        fading = np.interp(mesh.depths / problem.column.levels[0][-1], _TRUSTED, (1, 0))
        return (layers.reshape(-1, len(fading)) * fading).reshape(layers.shape), reliefs
    places = np.meshgrid(*new.grid.axes[:-1], indexing="ij")
    columns = [
        (x - axis[0]) / old.grid.spacing for x, axis in zip(places, old.grid.axes, strict=False)
    ]
    for number in range(new.wet, len(reliefs)):
        z = ndimage.map_coordinates(old.surfaces[number], columns, order=1, mode="nearest")
        datum = problem.datum[number]
        reliefs[number] = np.log(((z - datum) / (new.surfaces[number] - datum)).clip(0.01)).ravel()
    return layers, reliefs
