"""The object instances of one floor, updated with each keyframe."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations, product

import numpy as np

from objnav.core.geometry import Array, Mask, wrap
from objnav.core.vocabulary import ANIMATE
from objnav.inference.manifest import DetectorTrust
from objnav.mapping.belief import Belief
from objnav.mapping.evidence import Footprint
from objnav.mapping.frame_weight import FrameWeight
from objnav.memory.association import Likeness, Segment, compare, fill_same_space, is_fragment, repeats
from objnav.memory.best_views import keep_view
from objnav.memory.instance import Cells, Instance
from objnav.perception.detection import Detection
from objnav.sensors.view import View

_IN_VIEW = 0.4
"""Share of an object that must be in view for a miss to count against it."""
_NEIGHBOURS_SHARE = 0.25  # of its visible cells under a detection of its class, from which that is no miss
_RIVALS_SHARE = 0.5  # the same for another class, from which a miss counts more
_LEFT_OUT = 0.75  # factor on the weight of a visible cell that the object's own mask leaves out
_ON_SURFACE = (0.06, 0.02)  # m, and m for each metre of range, within which depth shows a point
_STILL_THERE = 0.5  # share of its visible cells that depth must show for an object to count as seen
_SURE_SCORE = 0.5
"""A weaker detection, such as one of the wrong size, counts less for an object's shape and merges nothing."""
_DETECTED = 0.3  # belief from which only the detector changes an object's shape
_FRESH = 20.0  # s
_LONG_AGO = 600.0  # s after which its pictures may be out of date
_OUTDATED = 0.75  # factor on their quality then, so that an equal new one replaces them
_SEEN_THROUGH = 2.0  # tolerances by which depth lies behind a point that is not there
_GONE = 0.9  # share of its visible cells that depth sees through if an object has gone
_ABSENT = 2.0  # keyframes that must show that
_JUDGED = 2.0  # weight of views from near
_MOST_INSTANCES = 500
"""Beyond this many on a floor, the least known tenth is dropped, so that memory and time stay bounded."""
_APART = 2  # frames with both from which two neighbours are never merged
_HEIGHT_GAIN = 0.3  # share by which an object's bottom and top move towards those of a whole view
_ANIMATE_MEMORY = 20.0  # s after which a person or a pet is forgotten
_EDGE = 3  # pixels from the image's edge within which a box is cut off


class InstanceMap:
    def __init__(self, new_id: Callable[[], int]) -> None:
        self._new_id = new_id
        self.instances: list[Instance] = []
        self.last_shown: list[tuple[int, Detection]] = []
        """The last keyframe's detections, each with the id of its instance."""

    def update(
        self, footprints: Iterable[Footprint], view: View, rgb: Array | None, trust: DetectorTrust, frame: FrameWeight
    ) -> None:
        """Take in one keyframe's detections and proposals, which may be none."""
        segments = [_segment(each, view, frame.weight) for each in footprints]
        depths = {each: _depth_behind(each, view) for each in self.instances if _may_be_in_view(each, view)}
        in_view = {each: behind > -1 for each, behind in depths.items()}
        shown = self._associate([each for each in segments if not each.cells.is_fringe], in_view)
        claimed = _cells_by_class(segments)
        for instance in self.instances:
            visible, own = in_view.get(instance), shown.get(instance, [])
            _update_beliefs(instance, own, visible, claimed, view, trust, frame)
            is_there = _note_presence(instance, depths.get(instance), instance in shown, frame)
            if own:
                _take_in(instance, own, visible, view, rgb, frame.weight)
            elif (
                visible is not None
                and instance not in shown
                and visible.any()
                and not (is_there and _is_settled(instance))
            ):
                instance.cells = instance.cells.faded(visible, view.config.decay**frame.weight)
        self._merge_twins(shown)
        self._merge_doubles((each for each, own in shown.items() if own), in_view)
        self.instances = [each for each in self.instances if not _has_gone(each)]
        self._drop_fragments(shown)
        if len(self.instances) > _MOST_INSTANCES:
            dropped = set(sorted(self.instances, key=_importance)[: -_MOST_INSTANCES * 9 // 10])
            self.instances = [each for each in self.instances if each not in dropped]
        self.last_shown = [
            (each.id, segment.found) for each, own in shown.items() for segment in own if segment.category
        ]

    def _associate(self, segments: Sequence[Segment], in_view: dict[Instance, Mask]) -> dict[Instance, list[Segment]]:
        """The segments that show each instance; none for one of which only a part is proposed. Makes new instances."""
        shown: dict[Instance, list[Segment]] = defaultdict(list)
        pairs = [(*compare(s, each, mask), s, each) for s in segments for each, mask in in_view.items()]
        placed = set()
        for likeness, _, segment, instance in sorted((pair for pair in pairs if pair[0]), key=_rank, reverse=True):
            if segment in placed:
                continue
            twin = next((each for each in shown[instance] if each.found.category == segment.found.category), None)
            if likeness is Likeness.PART or (twin and repeats(segment, twin)):
                placed.add(segment)
            elif not twin:
                placed.add(segment)
                shown[instance].append(segment)
        for segment in (each for each in segments if each not in placed):
            self._add(segment, shown)
        return dict(shown)

    def _add(self, segment: Segment, shown: dict[Instance, list[Segment]]) -> None:
        """Make an instance, unless another segment of this frame has just made one of the same thing."""
        for instance, own in shown.items():
            if own and not instance.sightings:
                likeness, _ = compare(segment, instance, np.ones(len(instance.cells), bool))
                if own[0].found.category == segment.found.category and segment.category and repeats(segment, own[0]):
                    return
                if likeness is Likeness.SHAPE and own[0].found.category != segment.found.category:
                    own.append(segment)
                    return
        kind = "" if segment.category else segment.found.category
        self.instances.append(Instance(self._new_id(), kind, segment.cells, segment.bottom, segment.top))
        shown[self.instances[-1]] = [segment]

    def _merge_twins(self, shown: dict[Instance, list[Segment]]) -> None:
        """Join two instances of one class if one detection covers both, unless they have been seen side by side."""
        detected = [(each, segment) for each, own in shown.items() for segment in own if segment.category]
        detected = [(each, segment) for each, segment in detected if segment.found.score >= _SURE_SCORE]
        for (one, segment), (other, other_segment) in permutations(detected, 2):
            if segment.category == other_segment.category and _gap(one, other) < 0:
                one.beside[other.id] = one.beside.get(other.id, 0) + 1
        for instance, segment in detected:
            alike = [each for each in self.instances if each.category == segment.category]
            for other in alike if instance in alike else ():
                is_free = not shown.get(other) and instance.beside.get(other.id, 0) < _APART and len(other.cells)
                if is_free and compare(segment, other, np.zeros(0, bool))[0] is Likeness.CLASS:
                    self._merge(instance, other)

    def _merge_doubles(self, shown: Iterable[Instance], near: Iterable[Instance]) -> None:
        for instance, other in product(shown, near):
            is_double = instance is not other and len(other.cells) and fill_same_space(instance, other)
            if is_double and other.id not in instance.beside and {instance, other} <= set(self.instances):
                self._merge(instance, other)

    def _drop_fragments(self, shown: dict[Instance, list[Segment]]) -> None:
        """A fragment adds nothing to the whole that the frame shows, which is given its segments."""
        detected = [each for each in self.instances if each.beliefs]
        for whole, part in product([each for each in detected if shown.get(each)], detected):
            if whole in shown and is_fragment(part, whole) and part in self.instances:
                shown[whole] += shown.pop(part, [])
                self.instances.remove(part)

    def _merge(self, instance: Instance, other: Instance) -> None:
        """The id that has been known the longer stays."""
        instance.id = max(other, instance, key=lambda each: each.sightings).id
        instance.absorb(other)
        self.instances.remove(other)


def _rank(pair: tuple[Likeness, int, Segment, Instance]) -> tuple[int, int]:
    return pair[0], pair[1]


def _segment(footprint: Footprint, view: View, weight: float) -> Segment:
    records, (x0, y0, x1, y1) = footprint.records, footprint.detection.box
    weights = np.full(len(records), weight * min(1.0, footprint.detection.score / _SURE_SCORE))
    cells = Cells(records["key"].copy(), weights, records["point"], records["viewpoint"])
    rows, columns = view.image_shape
    cut_sides = sum(margin < _EDGE for margin in (x0, y0, columns - x1, rows - y1))
    return Segment(footprint.detection, cells, footprint.bottom, footprint.top, cut_sides)


def _cells_by_class(segments: Iterable[Segment]) -> dict[str, Array]:
    keys = defaultdict(list)
    for segment in segments:
        if segment.category:
            keys[segment.category].append(segment.cells.keys)
    return {name: np.sort(np.concatenate(parts)) for name, parts in keys.items()}


def _may_be_in_view(instance: Instance, view: View) -> bool:
    x, y, radius = instance.cells.circle
    dx, dy = x - view.origin[0], y - view.origin[1]
    distance = math.hypot(dx, dy)
    if distance < radius + 1.0:
        return True
    # A camera that is pitched or rolled sees further round in the image's corners.
    widest = 0.75 * view.field_of_view + math.asin(radius / distance)
    return distance - radius < view.max_range and abs(wrap(math.atan2(dy, dx) - view.heading)) < widest


def _depth_behind(instance: Instance, view: View) -> Array:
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

    It is no miss if a neighbour of that class has taken the detection, as happens in a row of chairs.
    """
    cells = instance.cells
    hits = {segment.category: segment for segment in own if segment.category and not _is_weak_scrap(segment, cells)}
    missed, shares = None, {}
    if visible is not None and instance.beliefs.keys() - hits.keys() and visible.any():
        squares = np.square(cells.weights)
        if squares @ visible >= _IN_VIEW * squares.sum():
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


def _is_weak_scrap(segment: Segment, whole: Cells) -> bool:
    """A corner at the image's edge scores low for being small. It must not count against an object more than a miss."""
    return bool(segment.cut_sides) and segment.found.score < _SURE_SCORE and len(segment.cells) < _IN_VIEW * len(whole)


def _take_in(
    instance: Instance, own: Sequence[Segment], visible: Mask | None, view: View, rgb: Array | None, weight: float
) -> None:
    """Update an instance's shape and views from the best of the segments that show it."""
    segment = max(own, key=lambda each: (each.category is not None, each.found.score))
    # A proposal may take in the neighbours, so it leaves the shape of a detected object as it is.
    is_detection = segment.category is not None and segment.found.score >= _SURE_SCORE
    is_exact = is_detection or not any(belief.overall > _DETECTED for belief in instance.beliefs.values())
    if visible is not None and is_exact:
        left_out = visible & ~instance.cells.among(segment.cells.keys)
        instance.cells = instance.cells.faded(left_out, _LEFT_OUT**weight).joined(segment.cells)
        gain = 0.0 if segment.cut_sides else _HEIGHT_GAIN
        instance.bottom += (segment.bottom - instance.bottom) * (0.5 if segment.bottom < instance.bottom else gain)
        instance.top += (segment.top - instance.top) * (0.5 if segment.top > instance.top else gain)
    instance.sightings += weight
    if rgb is not None:
        keep_view(instance, segment, view, rgb, is_exact=is_exact)


def _gap(one: Instance, other: Instance) -> float:
    """The distance between the circles round two instances, less half a metre."""
    (x, y, radius), (u, v, other_radius) = one.cells.circle, other.cells.circle
    return math.hypot(x - u, y - v) - radius - other_radius - 0.5


def _note_presence(instance: Instance, behind: Array | None, is_shown: bool, frame: FrameWeight) -> bool:
    """Update the instance's age and absence. Gives whether depth shows something in its place.

    Depth alone keeps a fresh instance fresh. An old one must be detected or proposed, as another thing may stand there.
    """
    is_there = False
    if behind is not None and (visible := behind > -1).any():
        weights = instance.cells.weights
        is_there = bool((behind[visible] < 1).mean() >= _STILL_THERE)
        is_seen_through = weights @ (behind > _SEEN_THROUGH) >= _GONE * (weights @ visible)
        if is_seen_through and weights @ visible >= _IN_VIEW * weights.sum():
            instance.absence += frame.weight
    if is_shown and instance.age > _LONG_AGO:
        for old in instance.views:
            old.quality *= _OUTDATED
    instance.absence *= not (is_shown or is_there)
    instance.age = 0.0 if is_shown or (is_there and instance.age <= _FRESH) else instance.age + frame.elapsed
    return is_there


def _is_settled(instance: Instance) -> bool:
    """Whether it has been judged from near. It is then kept, so that what was rejected is not checked again."""
    return len(instance.embedded) > 1 or any(belief.near_weight >= _JUDGED for belief in instance.beliefs.values())


def _importance(instance: Instance) -> float:
    return instance.sightings + len(instance.embedded) + 3 * sum(belief.support for belief in instance.beliefs.values())


def _has_gone(instance: Instance) -> bool:
    if instance.cells.is_fringe or instance.absence >= _ABSENT:
        return True
    category = instance.category
    return category in ANIMATE and instance.beliefs[category].age > _ANIMATE_MEMORY
