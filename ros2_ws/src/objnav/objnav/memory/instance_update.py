"""What one keyframe says of one instance: its beliefs, its shape, its views, and whether it is still there."""

import math
from collections.abc import Sequence

import numpy as np

from objnav.core.geometry import Array, Mask, wrap
from objnav.core.vocabulary import ANIMATE
from objnav.inference.manifest import DetectorTrust
from objnav.mapping.belief import Belief
from objnav.mapping.frame_weight import FrameWeight
from objnav.memory.association import Segment
from objnav.memory.best_views import keep_view
from objnav.memory.instance import Cells, Instance
from objnav.perception.people import Photo
from objnav.sensors.view import View

_IN_VIEW = 0.4
"""Share of an object that must be in view for a miss to count against it."""
_NEIGHBOURS_SHARE = 0.25  # of its visible cells under a detection of its class, from which that is no miss
_RIVALS_SHARE = 0.5  # the same for another class, from which a miss counts more
_LEFT_OUT = 0.75  # factor on the weight of a visible cell that the object's own mask leaves out
_CLAIMED = 0.5  # the same for a cell that only a detection of another class covers
_ON_SURFACE = (0.06, 0.02)  # m, and m for each metre of range, within which depth shows a point
_STILL_THERE = 0.5  # share of its visible cells that depth must show for an object to count as seen
SURE_SCORE = 0.5
"""A weaker detection, such as one of the wrong size, counts less for an object's shape and merges nothing."""
_DETECTED = 0.3  # belief from which only the detector changes an object's shape
_FRESH = 20.0  # s
_LONG_AGO = 600.0  # s after which its pictures may be out of date
_OUTDATED = 0.75  # factor on their quality then, so that an equal new one replaces them
_SEEN_THROUGH = 2.0  # tolerances by which depth lies behind a point that is not there
_GONE = 0.9  # share of its visible cells that depth sees through if an object has gone
_ABSENT = 2.0  # keyframes that must show that
_JUDGED = 2.0  # weight of views from near
_HEIGHT_GAIN = 0.3  # share by which an object's bottom and top move towards those of a whole view
_ANIMATE_MEMORY = 20.0  # s after which a person or a pet is forgotten


def update_instance(
    instance: Instance,
    own: Sequence[Segment] | None,
    behind: Array | None,
    claimed: dict[str, Array],
    view: View,
    photo: Photo | None,
    trust: DetectorTrust,
    frame: FrameWeight,
) -> None:
    """Update an instance from the segments that show it: none if only a part is proposed, and None if it is not shown.

    `behind` is its `depth_behind`, if it may be in view. `claimed` holds the cells that each class's detections cover.
    """
    visible = None if behind is None else behind > -1
    _update_beliefs(instance, own or [], visible, claimed, view, trust, frame)
    is_there = _note_presence(instance, behind, own is not None, frame)
    if own:
        _take_in(instance, own, visible, view, photo, frame.weight)
    elif own is None and visible is not None and visible.any() and not (is_there and _is_settled(instance)):
        instance.cells = instance.cells.faded(visible, view.config.decay**frame.weight)
    if visible is not None and instance.category:
        _yield_to_neighbours(instance, instance.category, claimed, frame.weight * trust.cut_off_weight)


def may_be_in_view(instance: Instance, view: View) -> bool:
    x, y, radius = instance.cells.circle
    dx, dy = x - view.origin[0], y - view.origin[1]
    distance = math.hypot(dx, dy)
    if distance < radius + 1.0:
        return True
    # A camera that is pitched or rolled sees further round in the image's corners.
    widest = 0.75 * view.field_of_view + math.asin(radius / distance)
    return distance - radius < view.max_range and abs(wrap(math.atan2(dy, dx) - view.heading)) < widest


def depth_behind(instance: Instance, view: View) -> Array:
    """For each cell, how far behind its point the depth image lies, in tolerances. NaN if it is out of view."""
    points = instance.cells.points
    ranges = np.hypot(points[:, 0] - view.origin[0], points[:, 1] - view.origin[1])
    behind = view.seen_past(points) / (_ON_SURFACE[0] + _ON_SURFACE[1] * ranges)
    behind[ranges >= view.max_range] = np.nan
    return behind


def _update_beliefs(
    instance: Instance,
    own: Sequence[Segment],
    visible: Mask | None,
    claimed: dict[str, Array],
    view: View,
    trust: DetectorTrust,
    frame: FrameWeight,
) -> None:
    """Count a hit for each class that was detected, and a miss for the others if the object was in view.

    A part is enough if it was given another name: from near, a large object would otherwise gather only hits. It is no
    miss if a neighbour of that class has taken the detection, as happens in a row of chairs.
    """
    cells = instance.cells
    hits = {
        segment.category: segment for segment in own if segment.category and not _is_truncated_low_score(segment, cells)
    }
    missed, shares = None, {}
    if visible is not None and instance.beliefs.keys() - hits.keys() and visible.any():
        squares = np.square(cells.weights)
        is_named = any(segment.found.score >= SURE_SCORE for segment in hits.values())
        if is_named or squares @ visible >= _IN_VIEW * squares.sum():
            part = visible & (cells.weights >= cells.weights[visible].max() / 2)
            missed, shares = (
                cells.points[part],
                {name: cells.among(keys)[part].mean() for name, keys in claimed.items()},
            )
    for name in {*instance.beliefs, *hits}:
        belief = instance.beliefs.get(name, Belief())
        if name in hits:
            belief = belief.after_view(view, hits[name].cells.points, hits[name].found.score, trust=trust, frame=frame)
        elif missed is not None and shares.get(name, 0.0) < _NEIGHBOURS_SHARE:
            is_rivalled = max(shares.values(), default=0.0) > _RIVALS_SHARE
            belief = belief.after_view(view, missed, 0.0, rival=is_rivalled, trust=trust, frame=frame)
        else:
            belief = belief.unseen(frame.elapsed)
        instance.beliefs[name] = belief


def _yield_to_neighbours(instance: Instance, category: str, claimed: dict[str, Array], weight: float) -> None:
    """Fade a lesser part that only other classes claim, such as an armchair that one mask has joined to a couch.

    The `weight` is that of a miss of a part, since a detector that often misses parts also misnames them.
    """
    cells = instance.cells
    taken = np.zeros(len(cells), bool)
    for keys in (keys for name, keys in claimed.items() if name != category):
        taken |= cells.among(keys)
    if category in claimed and taken.any():
        taken &= ~cells.among(claimed[category])
    if 0 < np.count_nonzero(taken) < _RIVALS_SHARE * len(cells):
        instance.cells = cells.faded(taken, _CLAIMED**weight)


def _is_truncated_low_score(segment: Segment, whole: Cells) -> bool:
    """A corner at the image's edge scores low for being small. It must not count against an object more than a miss."""
    return bool(segment.cut_sides) and segment.found.score < SURE_SCORE and len(segment.cells) < _IN_VIEW * len(whole)


def _take_in(
    instance: Instance, own: Sequence[Segment], visible: Mask | None, view: View, photo: Photo | None, weight: float
) -> None:
    """Update an instance's shape and views from the best of the segments that show it."""
    segment = max(own, key=lambda each: (each.category is not None, each.found.score))
    # A proposal may take in the neighbours, so it leaves the shape of a detected object as it is.
    is_detection = segment.category is not None and segment.found.score >= SURE_SCORE
    is_exact = is_detection or not any(belief.overall > _DETECTED for belief in instance.beliefs.values())
    if visible is not None and is_exact:
        left_out = visible & ~instance.cells.among(segment.cells.keys)
        instance.cells = instance.cells.faded(left_out, _LEFT_OUT**weight).joined(segment.cells)
        gain = 0.0 if segment.cut_sides else _HEIGHT_GAIN
        instance.bottom += (segment.bottom - instance.bottom) * (0.5 if segment.bottom < instance.bottom else gain)
        instance.top += (segment.top - instance.top) * (0.5 if segment.top > instance.top else gain)
    if segment.category in ANIMATE and segment.category == instance.category:
        for earlier in instance.views:  # they were taken before the detector knew what it is
            earlier.is_private = True
    instance.sightings += weight
    if photo is not None:
        keep_view(instance, segment, view, photo, is_exact=is_exact)


def _note_presence(instance: Instance, behind: Array | None, is_shown: bool, frame: FrameWeight) -> bool:
    """Update the instance's age and absence. Gives whether depth shows something in its place.

    Depth alone keeps a fresh instance fresh. An old one must be detected or proposed, as another thing may stand there.
    """
    is_there = False
    if behind is not None and (visible := behind > -1).any():
        is_there = bool((behind[visible] < 1).mean() >= _STILL_THERE)
        instance.absence += frame.weight * _is_seen_through(instance, behind)
    if is_shown and instance.age > _LONG_AGO:
        for old in instance.views:
            old.quality *= _OUTDATED
    instance.absence *= not (is_shown or is_there)
    instance.age = 0.0 if is_shown or (is_there and instance.age <= _FRESH) else instance.age + frame.elapsed
    return is_there


def _is_seen_through(instance: Instance, behind: Array) -> bool:
    weights = instance.cells.weights
    in_view = weights @ (behind > -1)
    return bool(in_view >= _IN_VIEW * weights.sum() and weights @ (behind > _SEEN_THROUGH) >= _GONE * in_view)


def seems_gone(instance: Instance, view: View) -> bool:
    """Whether this view, or else the last keyframe that had its place in view, shows that place empty."""
    if instance.absence:
        return True
    return may_be_in_view(instance, view) and _is_seen_through(instance, depth_behind(instance, view))


def _is_settled(instance: Instance) -> bool:
    """Whether it has been judged from near. It is then kept, so that what was rejected is not checked again."""
    return len(instance.embedded) > 1 or any(belief.near_weight >= _JUDGED for belief in instance.beliefs.values())


def has_gone(instance: Instance) -> bool:
    if instance.cells.is_fringe or instance.absence >= _ABSENT:
        return True
    category = instance.category
    return category in ANIMATE and instance.beliefs[category].age > _ANIMATE_MEMORY
