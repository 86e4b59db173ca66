"""The mapping stage: obstacles are mapped at the camera's rate, and objects at the detector's."""

from dataclasses import replace
from typing import NamedTuple

from objnav.core.config import Config
from objnav.core.geometry import Pose
from objnav.core.observation import Observation
from objnav.core.query import Query
from objnav.core.stamped import Stamped
from objnav.decision.method import Method
from objnav.mapping.frame_weight import FrameWeigher
from objnav.mapping.snapshot import MapSnapshot, Surroundings
from objnav.memory.home_map import HomeMap
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.verification_queue import Inference, next_for_memory, next_for_search
from objnav.perception.detection_frame import DetectionFrame
from objnav.sensors.view import View

_REMEMBERED_STAMPS = 300


class MapUpdate(NamedTuple):
    snapshot: Stamped[MapSnapshot]
    surroundings: Stamped[Surroundings] | None
    """The obstacles near the robot; None if the frame's depth had been mapped before."""


class MappingStage:
    def __init__(self, config: Config, method: Method, keeper: MapKeeper | None = None) -> None:
        self.keeper, self.method = keeper or MapKeeper(config), method
        self.query: Query | None = None
        """The goal of the search that began last."""
        self.revision = 0
        """A counter that grows with each change of the map."""
        self._depth_weigher, self._keyframe_weigher = FrameWeigher(config.robot), FrameWeigher(config.robot)
        self._corrections: dict[int, tuple[int, Pose]] = {}
        """For the stamp of each recent frame, the map's epoch and the correction with which it was mapped."""
        self._newest_frame = 0
        self._detected_at: int | None = None
        self._newest_view: View | None = None
        self._is_verifying = False
        """Whether the frames name a verifier. A stored map may name one although they do not."""

    @property
    def mapper(self) -> HomeMap:
        return self.keeper.home

    def add_frame(self, frame: Stamped[Observation]) -> Stamped[Surroundings] | None:
        """Map the frame's depth, unless it has come before with its detections. Gives the obstacles near the robot."""
        if frame.stamp < self._newest_frame:  # the clock has stepped back, so its stamps may come a second time
            self._corrections.clear()
        self._newest_frame = frame.stamp
        return None if frame.stamp in self._corrections else self._add_depth(frame)[1]

    def add_detections(self, stamped: Stamped[DetectionFrame], inferences: int = 0) -> MapUpdate:
        """Map a keyframe's detections, and return the map with the robot where the frame was taken.

        A caller with no other thread for the verifier lets it run so many `inferences` in between.
        """
        found, surroundings = stamped.value, None
        if stamped.stamp in self._corrections:
            view = self.mapper.view(self._corrected(found.observation, stamped.stamp))
        else:
            view, surroundings = self._add_depth(stamped.with_value(found.observation))
        if found.detected_at not in (None, self._detected_at):
            self._add_keyframe(stamped, view)
        if self.keeper.try_to_locate():
            self._newest_view = view = self.mapper.view(self.keeper.corrected(found.observation))
        self._is_verifying = found.verifier is not None
        while inferences and (inference := self.next_inference()):
            inference()
            inferences -= 1
        keyframe = self._on_map(stamped) if self.method.needs_keyframe else None
        snapshot = replace(self._snapshot(view), trusted_range=found.trust.range, keyframe=keyframe)
        return MapUpdate(stamped.with_value(snapshot), surroundings)

    def next_inference(self, *, is_idle: bool = False) -> Inference | None:
        """The verifier's most urgent work, which any one thread may do. Its result shows in the next snapshot.

        While the robot `is_idle`, that is whatever lets the map answer later questions at once.
        """
        recogniser, instances = self.mapper.recogniser, self.mapper.instances()
        if recogniser is None or not self._is_verifying:
            return None
        if is_idle:
            return next_for_memory(instances, recogniser)
        return next_for_search(instances, self.query, recogniser) if self.query and self.method.uses_instances else None

    def snapshot(self) -> MapSnapshot:
        """The map with the robot where its last depth image was taken. Needs a frame first."""
        assert self._newest_view
        return self._snapshot(self._newest_view)

    def _snapshot(self, view: View) -> MapSnapshot:
        keeper, is_confirmed = self.keeper, self.method.filter
        if self.method.uses_instances:
            snapshot = keeper.home.instance_snapshot(view, is_confirmed, self.query, is_verifying=self._is_verifying)
        else:
            snapshot = keeper.home.snapshot(view, is_confirmed)
        return replace(snapshot, origin=keeper.correction.inverse(), epoch=keeper.epoch)

    def _add_depth(self, frame: Stamped[Observation]) -> tuple[View, Stamped[Surroundings]]:
        weight = self._depth_weigher.weigh(frame.time, frame.value.base).weight
        view = self.keeper.place(frame.value, weight, frame.time)
        self.mapper.add_depth(view, weight)
        self._corrections[frame.stamp] = self.keeper.epoch, self.keeper.correction
        if len(self._corrections) > _REMEMBERED_STAMPS:
            del self._corrections[next(iter(self._corrections))]
        self._newest_view, self.revision = view, self.revision + 1
        return view, frame.with_value(
            replace(self.mapper.surroundings(view), still_for=self.keeper.standstill.duration)
        )

    def _add_keyframe(self, stamped: Stamped[DetectionFrame], view: View) -> None:
        found, mapper = self._on_map(stamped), self.mapper
        self._detected_at, self.revision = found.detected_at, self.revision + 1
        weight = self._keyframe_weigher.weigh(stamped.time, stamped.value.observation.base)
        if found.verifier:
            mapper.use_verifier(found.verifier)
        rgb = (found.earlier or found.observation).rgb
        mapper.add_detections(
            view, found.detections, found.earlier, found.trust, weight, proposals=found.proposals, rgb=rgb
        )

    def _on_map(self, stamped: Stamped[DetectionFrame]) -> DetectionFrame:
        """The detection frame with its poses in the map's coordinates."""
        found, stamp = stamped.value, stamped.stamp
        earlier = found.earlier and self._corrected(found.earlier, stamp)
        return replace(found, observation=self._corrected(found.observation, stamp), earlier=earlier)

    def _corrected(self, observation: Observation, stamp: int) -> Observation:
        epoch, correction = self._corrections[stamp]
        return self.keeper.corrected(observation, correction if epoch == self.keeper.epoch else None)
