"""Ranks the frontiers of each map."""

from objnav.core.stamped import Stamped
from objnav.exploration.frontiers import FrontierDetector
from objnav.mapping.snapshot import MapSnapshot
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.transport.channels import FRONTIER_MAPS, MAPS
from objnav_ros.visualization import displays


class FrontiersNode(StageNode):
    NAME = "frontiers"
    SECTIONS = ("robot", "frontiers", "planning")

    def wire(self) -> None:
        self._detector = FrontierDetector()
        self._outlets = [self.outlet(FRONTIER_MAPS.topic), self.outlet(displays.FRONTIERS)]
        self.listen(MAPS, self._on_map)

    def _on_map(self, snapshot: Stamped[MapSnapshot]) -> None:
        frontier_map = snapshot.with_value(self._detector.detect(snapshot.value, self.config, snapshot.time))
        self.handled += 1
        self.measure("survey", frontier_map.stamp)
        self.problem = ""
        for outlet in self._outlets:
            outlet.publish(frontier_map)
