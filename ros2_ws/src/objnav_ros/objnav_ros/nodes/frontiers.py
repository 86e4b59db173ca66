"""Ranks the frontiers of each map."""

from objnav.mapping.frontiers import Surveyor
from objnav.mapping.snapshot import MapSnapshot
from objnav.recording.assembler import Stamped
from objnav_ros import displays
from objnav_ros.channels import MAPS, SURVEYS
from objnav_ros.stage_node import StageNode


class FrontiersNode(StageNode):
    NAME = "frontiers"
    SECTIONS = ("robot", "frontiers", "planning")

    def wire(self) -> None:
        self._surveyor = Surveyor()
        self._outlets = [self.outlet(SURVEYS.topic), self.outlet(displays.FRONTIERS)]
        self.listen(MAPS, self._on_map)

    def _on_map(self, snapshot: Stamped[MapSnapshot]) -> None:
        survey = snapshot.holding(self._surveyor.survey(snapshot.value, self.config))
        self.handled += 1
        self.measure("survey", survey.stamp)
        self.problem = ""
        for outlet in self._outlets:
            outlet.publish(survey)
