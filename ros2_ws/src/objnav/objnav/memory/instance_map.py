"""The object instances of one floor, and which of them each keyframe's detections show."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import permutations, product

import numpy as np

from objnav.core.geometry import Array, Mask
from objnav.inference.manifest import DetectorTrust
from objnav.mapping.evidence import Footprint
from objnav.mapping.frame_weight import FrameWeight
from objnav.memory.association import Likeness, Segment, compare, fill_same_space, is_fragment, repeats
from objnav.memory.instance import Cells, Instance
from objnav.memory.instance_update import SURE_SCORE, depth_behind, has_gone, may_be_in_view, update_instance
from objnav.perception.detection import Detection
from objnav.perception.people import Photo
from objnav.sensors.view import View

_APART = 2  # frames with both from which two neighbours are never merged
_EDGE = 3  # pixels from the image's edge within which a box is cut off


class InstanceMap:
    def __init__(self, new_id: Callable[[], int]) -> None:
        self._new_id = new_id
        self.instances: list[Instance] = []
        self.last_shown: list[tuple[int, Detection]] = []
        """The last keyframe's detections, each with the id of its instance."""

    def without(self, instances: Collection[Instance]) -> "InstanceMap":
        rest = InstanceMap(self._new_id)
        rest.instances = [each for each in self.instances if each not in instances]
        return rest

    def update(
        self, footprints: Iterable[Footprint], view: View, photo: Photo | None, trust: DetectorTrust, frame: FrameWeight
    ) -> None:
        """Take in one keyframe's detections and proposals, which may be none."""
        segments = [_segment(each, view, frame.weight) for each in footprints]
        depths = {each: depth_behind(each, view) for each in self.instances if may_be_in_view(each, view)}
        in_view = {each: behind > -1 for each, behind in depths.items()}
        shown = self._associate([each for each in segments if not each.cells.is_fringe], in_view)
        claimed = _cells_by_class(segments)
        for instance in self.instances:
            update_instance(instance, shown.get(instance), depths.get(instance), claimed, view, photo, trust, frame)
        shown = {each: own for each, own in shown.items() if len(each.cells)}
        self._merge_twins(shown)
        self._merge_doubles((each for each, own in shown.items() if own), in_view)
        self.instances = [each for each in self.instances if not has_gone(each)]
        self._drop_fragments(shown)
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
        detected = [(each, segment) for each, segment in detected if segment.found.score >= SURE_SCORE]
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
        """The id of the one that has been seen more often stays."""
        instance.former_ids |= {instance.id}
        instance.id = max(other, instance, key=lambda each: each.sightings).id
        instance.absorb(other)
        self.instances.remove(other)


def _rank(pair: tuple[Likeness, int, Segment, Instance]) -> tuple[int, int]:
    return pair[0], pair[1]


def _segment(footprint: Footprint, view: View, weight: float) -> Segment:
    records, (x0, y0, x1, y1) = footprint.records, footprint.detection.box
    weights = np.full(len(records), weight * min(1.0, footprint.detection.score / SURE_SCORE))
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


def _gap(one: Instance, other: Instance) -> float:
    """The distance between the circles round two instances, less half a metre."""
    (x, y, radius), (u, v, other_radius) = one.cells.circle, other.cells.circle
    return math.hypot(x - u, y - v) - radius - other_radius - 0.5
