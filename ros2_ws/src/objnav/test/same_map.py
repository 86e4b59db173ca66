"""Whether two maps of `bag_writer`'s room agree."""

import numpy as np
from bag_writer import BOXES
from scipy.spatial import KDTree


def assert_same_map(snapshot, plain):
    """A distorted or second lens sees a little more or less at the edges, and a wall may round to the next cell."""
    ours, theirs = (m.frame.centres(np.argwhere(m.obstacles)) for m in (snapshot, plain))
    assert np.min([box.distance(*ours.T) for box in BOXES], axis=0).max() < 0.09
    assert (KDTree(ours).query(theirs)[0] < 0.075).mean() > 0.93
    assert abs(snapshot.known.sum() / plain.known.sum() - 1) < 0.07
    (chair,), (plain_chair,) = ([found for found in m.objects if found.confirmed] for m in (snapshot, plain))
    assert chair.category == "chair" and np.linalg.norm(np.subtract(chair.centre, plain_chair.centre)) < 0.1
