"""Maps obstacles at the camera's rate and objects at the model's. The map is kept from one search to the next."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.memory.map_file import load_map
from objnav.memory.map_saver import MapSaver
from objnav.memory.verification_queue import Inference
from objnav.methods import DEFAULT, load_method
from objnav.perception.detection_frame import DetectionFrame
from objnav.pipeline.mapping_stage import MappingStage
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.nodes.worker import Worker
from objnav_ros.transport.channels import DETECTIONS, FRAMES, MAPS, OUTCOMES, SURROUNDINGS, TASKS, Task
from objnav_ros.visualization import displays


class MappingNode(StageNode):
    NAME = "mapping"
    SECTIONS = ("robot", "perception", "mapping")

    def build(self) -> None:
        file = Path(self.config.mapping.file).expanduser()
        self._stage = MappingStage(self.config, DEFAULT, load_map(file, self.config) if file.is_file() else None)
        self._saver = MapSaver(file, self._on_saved) if self.config.mapping.file else None
        self._has_mount_error = False
        self.warn("mount", "")
        self._saved_revision = self._stage.revision if file.is_file() else None

    def release(self) -> None:
        if self._saver:
            self._save_and_wait()
            self._saver.close()
        del self._stage

    def wire(self) -> None:
        topics = (MAPS.topic, displays.OCCUPANCY, displays.SEMANTIC, displays.OBJECTS)
        self._outlets = [self.outlet(topic) for topic in topics]
        self._surroundings = self.outlet(SURROUNDINGS.topic)
        if self._saver:
            self.on_unwiring(self._save_and_wait)
            if self.config.mapping.save_interval:
                self.every(self.config.mapping.save_interval, self._save)
        self._is_idle, self._is_verifying, self._has_verifier_failed = True, False, False
        self._verifier = Worker(self, "verifier", self._on_verifier_error)
        self.listen(OUTCOMES, self._on_outcome)
        self.listen(TASKS, self._on_task)
        self.listen(FRAMES, self._on_frame)
        self.listen(DETECTIONS, self._on_detections)

    def _on_task(self, task: Task) -> None:
        self._stage.method, self._stage.query = load_method(task.method), task.query
        self._is_idle = self._has_verifier_failed = False

    def _on_outcome(self, reason: str) -> None:
        self._is_idle = True
        self._save()

    def _verify(self) -> None:
        """Give the verifier's thread its next inference, unless it has one."""
        is_free = not (self._is_verifying or self._has_verifier_failed)
        if is_free and (inference := self._stage.next_inference(is_idle=self._is_idle)):
            self._is_verifying = True
            self._verifier.put(partial(self._infer, inference))

    def _infer(self, inference: Inference) -> Callable[[], None]:
        inference()
        return self._on_verified

    def _on_verified(self) -> None:
        self._is_verifying = False
        self.warn("verifier", "")
        self._verify()

    def _on_verifier_error(self, error: BaseException) -> None:
        """End the search. The verifier is tried again only in the next one."""
        self._is_verifying, self._has_verifier_failed = False, True
        self.fault(error)
        self.warn("verifier", self.problem)

    def _save(self) -> None:
        if self._saver and (self._stage.revision != self._saved_revision or self._saver.problem):
            self._saved_revision = self._stage.revision
            self._saver.save(self._stage.mapper)

    def _save_and_wait(self) -> None:
        assert self._saver
        self._saver.wait()
        self._save()
        self._saver.wait()

    def _on_saved(self, problem: str) -> None:
        self.loss = problem
        self.warn("save", problem)

    def _on_frame(self, frame: Stamped[Observation]) -> None:
        self._publish_surroundings(self._stage.add_frame(frame))

    def _on_detections(self, found: Stamped[DetectionFrame]) -> None:
        snapshot, surroundings = self._stage.add_detections(found)
        self._publish_surroundings(surroundings)
        self.measure("map", snapshot.stamp)
        for outlet in self._outlets:
            outlet.publish(snapshot)
        self._verify()

    def _publish_surroundings(self, surroundings: Stamped[Surroundings] | None) -> None:
        if surroundings:
            self._surroundings.publish(surroundings)
            self.measure("mapped depth", surroundings.stamp)
            self.handled += 1
            self._report_mount_error()
            self.problem = ""

    def _report_mount_error(self) -> None:
        """It is told anew only when it comes or goes, as its figures waver."""
        error = self._stage.mapper.ground.mount_error
        if (error is not None) != self._has_mount_error:
            self._has_mount_error = error is not None
            self.warn("mount", str(error or ""))
