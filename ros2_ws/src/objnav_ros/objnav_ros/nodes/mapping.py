"""Maps obstacles at the camera's rate and objects at the model's. The map is kept from one search to the next."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import QoSProfile

from objnav.core.errors import InputError
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.mapping.snapshot import Surroundings
from objnav.memory.map_keeper import FOREIGN, LOCATING, MapKeeper
from objnav.methods import DEFAULT, load_method
from objnav.perception.detection_frame import DetectionFrame
from objnav.pipeline.mapping_stage import MappingStage
from objnav.sensors.transforms import frame_name, odometry_pose
from objnav_ros.nodes.map_services import MapServices
from objnav_ros.nodes.map_storage import MapStorage
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.nodes.verification import Verification, open_verifier
from objnav_ros.transport.channel import Bus
from objnav_ros.transport.channels import (
    DETECTIONS,
    FRAMES,
    LOCALIZATION,
    MAPS,
    OUTCOMES,
    SURROUNDINGS,
    TASKS,
    Localization,
    Task,
)
from objnav_ros.visualization import displays, memory_displays

_MEMORY_PERIOD = 1.0  # s between two lists of the objects and the rooms
_LOCALIZATION_PERIOD = 0.1  # s
_LOCALIZATION_WARNINGS = {
    LOCATING: "it has not found itself on the stored map yet; let it explore, or give an initial pose",
    FOREIGN: "the stored map seems to be of another home, and is left as it is; set mapping.file to this home's",
}


class MappingNode(StageNode):
    NAME = "mapping"
    SECTIONS = ("robot", "sensors", "perception", "mapping", "localization", "planning", "search")

    def __init__(self, bus: Bus, **options: object) -> None:
        super().__init__(bus, **options)
        self._storage = MapStorage(self)

    def build(self) -> None:
        open_verifier(self.config.perception)
        self._stage = MappingStage(self.config, DEFAULT, self._storage.open())
        self._has_mount_error = False
        self.warn("mount", "")

    def release(self) -> None:
        self._storage.close(self._stage)
        del self._stage

    def wire(self) -> None:
        topics = (MAPS.topic, displays.OCCUPANCY, displays.SEMANTIC, displays.OBJECTS)
        self._outlets = [self.outlet(topic) for topic in topics]
        self._memory_outlets = [self.outlet(topic) for topic in memory_displays.TOPICS]
        self._surroundings, self._localization = self.outlet(SURROUNDINGS.topic), self.outlet(LOCALIZATION.topic)
        self._tracked = self.outlet(memory_displays.DETECTIONS)
        self._newest: Stamped[Localization] | None = None
        self._shown_revision: tuple[int, int] | None = None
        self._tracked_at: int | None = None
        self._verification = Verification(self, self._stage)
        MapServices(self, self._stage, self._verification, self._storage, lambda: self._newest)
        self.on_unwiring(lambda: self._storage.save_and_wait(self._stage))
        if self.config.mapping.file and self.config.mapping.save_interval:
            self.every(self.config.mapping.save_interval, lambda: self._storage.save(self._stage))
        self.every(_MEMORY_PERIOD, self._show_memory)
        self.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, QoSProfile(depth=1))
        self.listen(OUTCOMES, self._on_outcome)
        self.listen(TASKS, self._on_task)
        self.listen(FRAMES, self._on_frame)
        self.listen(DETECTIONS, self._on_detections)

    def _on_task(self, task: Task) -> None:
        self._stage.method, self._stage.query = load_method(task.method), task.query
        self._verification.begin(is_search=task.query is not None)

    def _on_outcome(self, reason: str) -> None:
        self._verification.end()
        self._storage.save(self._stage)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        keeper, frame = self._stage.keeper, frame_name(message.header.frame_id)
        try:
            pose = odometry_pose(message)
            if self._newest is None or frame not in (self._newest.frame_id, self.config.localization.map_frame):
                raise InputError(f"its frame {frame!r} is neither the map's nor that of a frame that has been mapped")
        except InputError as error:
            self.get_logger().warning(f"ignoring an initial pose: {error}")
            return
        keeper.hint(keeper.correction.compose(pose) if frame == self._newest.frame_id else pose)

    def _on_frame(self, frame: Stamped[Observation]) -> None:
        self._publish_surroundings(self._stage.add_frame(frame))

    def _on_detections(self, found: Stamped[DetectionFrame]) -> None:
        snapshot, surroundings = self._stage.add_detections(found)
        self._publish_surroundings(surroundings)
        self.measure("map", snapshot.stamp)
        for outlet in self._outlets:
            outlet.publish(snapshot)
        if found.value.detected_at not in (None, self._tracked_at):
            self._tracked_at = found.value.detected_at
            self._tracked.publish(found.with_value(self._stage.mapper.last_shown))
        self._verification.go_on()

    def _publish_surroundings(self, surroundings: Stamped[Surroundings] | None) -> None:
        if surroundings:
            self._surroundings.publish(surroundings)
            self.measure("mapped depth", surroundings.stamp)
            self.handled += 1
            self._report_mount_error()
            self._report_localization(surroundings.with_value(self._stage.keeper))
            self.problem = ""

    def _report_localization(self, stamped: Stamped[MapKeeper]) -> None:
        keeper, last = stamped.value, self._newest
        if last and abs(stamped.time - last.time) < _LOCALIZATION_PERIOD and last.value.state == keeper.state:
            return
        self._newest = stamped.with_value(Localization(keeper.state, keeper.correction.inverse()))
        self._localization.publish(self._newest)
        self.facts["localization"] = keeper.state
        self.warn("localization", _LOCALIZATION_WARNINGS.get(keeper.state, ""))

    def _show_memory(self) -> None:
        revision = self._stage.revision, self._verification.count
        if self._newest and revision != self._shown_revision:
            self._shown_revision = revision
            for outlet in self._memory_outlets:
                outlet.publish(self._newest.with_value(self._stage.keeper))

    def _report_mount_error(self) -> None:
        """It is told anew only when it comes or goes, as its figures waver."""
        error = self._stage.mapper.ground.mount_error
        if (error is not None) != self._has_mount_error:
            self._has_mount_error = error is not None
            self.warn("mount", str(error or ""))
