"""Finds where a small fresh map lies on a stored one, if it does.

Pairs of surfels that face the same way vote for a translation, at each likely rotation. The best hypotheses are refined
by ICP. Each is then scored by the surface, the furniture and the objects that both maps share, less what either has
where the other has seen free space. One is taken only if it is good, and clearly better than any other.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from objnav.core.compiled import Table, compiled
from objnav.core.geometry import Array, Mask, Pose, wrap
from objnav.localization.matching import match
from objnav.localization.surfel_map import SurfelMap, surfels_in
from objnav.localization.surfels import SPACING, Surfels
from objnav.mapping.grid import GridFrame
from objnav.mapping.snapshot import Cell, MapSnapshot, open_space

_ANGLE_BINS = 180
_ROTATIONS = 8
_TRANSLATIONS = 4  # for each rotation
_REFINED = 14
_VOTERS = 300
_VOTE_CELL = 0.2  # m
_VOTE_DIRECTION = 0.94  # cosine of the angle up to which two surfels face the same way
_LOOSE_PRIOR = np.diag([1.0, 1.0, 4.0])
_RADIUS = 0.35  # m, of ICP's search from a vote
_LEVER = 2.0  # m; a turn counts as the shift that it gives this far off
_MATCHED = 0.06  # m
_FULL_WEIGHT = 0.5  # from which a surfel counts as its whole length
_FURNITURE_HEIGHT = 0.55  # m; a surfel whose middle is lower may well have been moved
_FURNITURE_CONFLICT = 0.35  # share of its length that such a one counts as a conflict
_CONFLICT_COST = 4.0  # metres of shared surface that a metre of conflict cancels
_OBJECT_GAIN = 1.0  # m that an object on both maps is worth
_FURNITURE_GAIN = 1.0  # m that a square metre of furniture on both maps is worth
_MOST_FURNITURE = 4.0  # m² that count
_FURNITURE_CROSSWISE = 0.15  # share of its worth that counts in every direction
_SAME_OBJECT = 0.6  # m between centres
_SAME_POSE = 0.4  # m


class Demands(NamedTuple):
    """What a hypothesis needs to be taken. Lengths are metres of surface."""

    score: float
    crosswise: float
    """The least shared length in the direction that has less. Without any, it could slide."""
    conflict_share: float
    """The most conflict, over the shared length."""
    margin: float
    """By how much its score must beat every other's."""
    shared_share: float = 0.0
    """The least shared length, over the fresh map's."""
    seen: float = 0.0
    """The fresh map's least length."""


UNAIDED = (
    Demands(score=8.0, crosswise=1.3, conflict_share=0.04, margin=4.0),
    # The maps overlap only a little, but much else has been seen and none of it contradicts.
    Demands(score=6.2, crosswise=1.1, conflict_share=0.015, margin=4.5, seen=10.0),
    # They have much in common, but the home has changed, or drift has bent a map.
    Demands(score=15.0, crosswise=4.0, conflict_share=0.12, margin=12.0),
)
"""Any of these will do. None asks for a share, since the robot may start in a part that the stored map lacks."""
HINTED = Demands(score=3.0, crosswise=0.6, conflict_share=0.06, margin=-0.5, shared_share=0.45)


@dataclass(frozen=True, eq=False)
class Scenery:
    """What relocalisation compares of a map."""

    surfel_map: SurfelMap
    snapshot: MapSnapshot

    @cached_property
    def window(self) -> tuple[GridFrame, Array]:
        return self.surfel_map.whole()

    @cached_property
    def surfels(self) -> Surfels:
        """The surfels, with their lengths in metres for weights."""
        surfels = surfels_in(*self.window)
        return surfels._replace(weights=SPACING * np.minimum(surfels.weights / _FULL_WEIGHT, 1.0))

    @property
    def length(self) -> float:
        return float(self.surfels.weights.sum())

    @cached_property
    def _is_open(self) -> Mask:
        return open_space(self.snapshot.cells, self.snapshot.frame.resolution)

    @cached_property
    def furniture(self) -> Array:
        """[N, 2] every fourth cell within a low obstacle. Table tops and seats have no surfels."""
        is_low = (self.snapshot.cells == Cell.LOW.value).view(np.uint8)
        inside = cv2.erode(is_low, np.ones((5, 5), np.uint8)).view(bool)
        inside[::2] = inside[:, ::2] = False
        return self.snapshot.frame.points(inside)

    def agreement(self, furniture: Array) -> float:
        """The area of another map's `furniture` that is low on this one too, less that which is free."""
        cells = self.snapshot.frame.lookup(self.snapshot.cells, furniture)
        count = np.count_nonzero(cells == Cell.LOW.value) - np.count_nonzero(cells == Cell.FREE.value)
        return float(count * (2 * self.snapshot.frame.resolution) ** 2)

    def conflict(self, surfels: Surfels) -> float:
        """The length of those surfels that stand where this map is in the open."""
        lengths = surfels.weights * np.where(surfels.heights < _FURNITURE_HEIGHT, _FURNITURE_CONFLICT, 1.0)
        return float(lengths @ self.snapshot.frame.lookup(self._is_open, surfels.points))


class Hypothesis(NamedTuple):
    motion: Pose
    """The pose of the fresh map's frame on the stored map."""
    shared: float
    crosswise: float
    conflict: float
    score: float


class Hint(NamedTuple):
    motion: Pose
    """A likely pose of the fresh map's frame on the stored map."""
    reach: float
    """How many metres it may be off."""


def relocalize(fresh: Scenery, stored: Scenery, hints: Sequence[Hint] = ()) -> Hypothesis | None:
    """Where the fresh map surely lies on the stored one; None if that is not sure."""
    if fresh.length < HINTED.score or not stored.length:
        return None
    centre = fresh.surfels.points.mean(axis=0)
    tried = ((hint, _refined(hint.motion, fresh, stored, max(hint.reach, _RADIUS))) for hint in dict.fromkeys(hints))
    hinted = [found for hint, found in tried if _shift(hint.motion, found.motion, centre) <= hint.reach]
    votes = sorted(_votes(fresh, stored), key=lambda vote: -vote[0])[:_REFINED]
    hypotheses = [*hinted, *(_refined(motion, fresh, stored, _RADIUS) for _, motion in votes)]
    if not hypotheses:
        return None
    top = max(hypotheses, key=lambda each: each.score)
    for best, demands in (*((each, HINTED) for each in hinted), *((top, each) for each in UNAIDED)):
        rivals = [other.score for other in hypotheses if _shift(best.motion, other.motion, centre) > _SAME_POSE]
        is_good = best.score >= demands.score and best.shared >= demands.shared_share * fresh.length
        is_good &= best.crosswise >= demands.crosswise and best.conflict <= demands.conflict_share * best.shared
        if is_good and fresh.length >= demands.seen and best.score - max([0.0, *rivals]) >= demands.margin:
            return best
    return None


def _votes(fresh: Scenery, stored: Scenery) -> Iterator[tuple[float, Pose]]:
    """Likely motions, each with its votes."""
    voters = fresh.surfels.take(np.s_[:: len(fresh.surfels.points) // _VOTERS + 1])
    centre, known = voters.points.mean(axis=0), stored.surfels.rows()
    frame = GridFrame.around(stored.surfels.points, _VOTE_CELL, 2.0)
    left, top = frame.origin
    for yaw in _rotations(fresh.surfels, stored.surfels):
        turned = voters._replace(points=voters.points - centre).moved(Pose(0.0, 0.0, yaw))
        votes = cv2.blur(_vote(turned.rows(), known, left, top, *frame.shape), (2, 2), anchor=(0, 0))
        peaks = np.flatnonzero((votes == cv2.dilate(votes, np.ones((5, 5), np.uint8))) & (votes > 0))
        for peak in peaks[np.argsort(-votes.take(peaks))[:_TRANSLATIONS]].tolist():
            place = frame.centres(np.array(divmod(peak, frame.shape[1]))) + _VOTE_CELL / 2
            x, y = (place - Pose(0.0, 0.0, yaw).to_world(centre)).tolist()
            yield float(votes.take(peak)), Pose(x, y, yaw)


def _rotations(fresh: Surfels, stored: Surfels) -> list[float]:
    """The turns at which the directions of the two maps' surfaces agree best."""
    spectra = []
    for surfels in (stored, fresh):
        angles = np.arctan2(surfels.normals[:, 1], surfels.normals[:, 0])
        counts = np.histogram(angles, _ANGLE_BINS, (-math.pi, math.pi), weights=surfels.weights)[0]
        spectra.append(np.fft.rfft(np.sqrt(ndimage.gaussian_filter1d(counts, 1.0, mode="wrap"))))
    agreement = np.fft.irfft(spectra[0] * spectra[1].conj(), _ANGLE_BINS)
    peaks = np.flatnonzero(agreement == ndimage.maximum_filter1d(agreement, 7, mode="wrap"))
    return wrap(peaks[np.argsort(-agreement[peaks])[:_ROTATIONS]] * math.tau / _ANGLE_BINS).tolist()


def _refined(motion: Pose, fresh: Scenery, stored: Scenery, radius: float) -> Hypothesis:
    placed = fresh.surfels.moved(motion)
    counted = placed._replace(weights=placed.weights / SPACING)
    found = match(counted, *stored.window, placed.points.mean(axis=0), _LOOSE_PRIOR, radius)
    motion, is_shared = found.motion.compose(motion), found.offsets < _MATCHED
    placed = fresh.surfels.moved(motion)
    normals, lengths = placed.normals[is_shared], placed.weights[is_shared]
    area = stored.agreement(motion.to_world(fresh.furniture))
    area += fresh.agreement(motion.inverse().to_world(stored.furniture))
    furniture = _FURNITURE_GAIN * min(max(area / 2, 0.0), _MOST_FURNITURE)
    crosswise = float(np.linalg.eigvalsh((normals.T * lengths) @ normals)[0]) + _FURNITURE_CROSSWISE * furniture
    conflict = stored.conflict(placed.take(~is_shared)) + fresh.conflict(stored.surfels.moved(motion.inverse()))
    score = lengths.sum() - _CONFLICT_COST * conflict + furniture
    score += _OBJECT_GAIN * _shared_objects(motion, fresh, stored)
    return Hypothesis(motion, float(lengths.sum()), crosswise, conflict, float(score))


def _shared_objects(motion: Pose, fresh: Scenery, stored: Scenery) -> int:
    known = [found for found in stored.snapshot.objects if found.confirmed]
    count = 0
    for found in (found for found in fresh.snapshot.objects if found.confirmed):
        place = motion.to_world(np.array(found.centre))
        count += any(
            other.category == found.category and math.dist(other.centre, place) < _SAME_OBJECT for other in known
        )
    return count


def _shift(one: Pose, other: Pose, centre: Array) -> float:
    """How far apart two motions put the fresh map."""
    return math.dist(one.to_world(centre), other.to_world(centre)) + _LEVER * abs(wrap(one.yaw - other.yaw))


@compiled
def _vote(voters: Table, known: Table, left: float, top: float, rows: int, columns: int) -> Array:
    """For each cell, the length of the voters that would lie on a like surfel if their origin were there."""
    votes, last_voter = np.zeros((rows, columns), np.float32), np.full((rows, columns), -1, np.int32)
    for index in range(len(voters)):
        x, y, nx, ny, length, _ = voters[index]
        for other in range(len(known)):
            if nx * known[other, 2] + ny * known[other, 3] > _VOTE_DIRECTION:
                row = math.floor((known[other, 1] - y - top) / _VOTE_CELL)
                column = math.floor((known[other, 0] - x - left) / _VOTE_CELL)
                if 0 <= row < rows and 0 <= column < columns and last_voter[row, column] != index:
                    votes[row, column] += length
                    last_voter[row, column] = index
    return votes
