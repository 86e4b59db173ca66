"""Keeps the robot on its map: corrects each pose, and maps afresh for as long as it does not know where it is."""

import logging
import math
from collections.abc import Collection
from dataclasses import replace

from objnav.core.config import Config
from objnav.core.geometry import ORIGIN, Pose
from objnav.core.observation import Observation
from objnav.localization.relocalization import Hint, Scenery, relocalize
from objnav.localization.standstill import Standstill
from objnav.localization.tracker import Tracker
from objnav.memory.furniture import FurnitureCheck, Verdict
from objnav.memory.home_map import HomeMap
from objnav.memory.unplaced_maps import UnplacedMaps
from objnav.sensors.view import View

TRACKING = "tracking"
LOCATING = "locating"
"""It has a stored map, and seeks its place on that while it moves on a fresh one."""
FOREIGN = "foreign"
"""The stored map is probably of another home: much has been seen that does not fit, or the furniture differs."""
OFF = "off"
"""Poses are taken as they come."""

_MATCH_WEIGHT = 0.2  # frame weight that gathers between two matches
_GROWTH = (1.06, 0.5)  # factor, and metres of surface, by which the fresh map grows between two searches for its place
_FOREIGN_LENGTH = 45.0  # m of surface
_SAME_FRAME = 0.12  # m by which the map may be off if the poses go on as before
_SAME_PLACE = 0.35  # m, if the robot is thought to be where it last was
_POINTED_AT = 0.8  # m, if a person has pointed at the place

_log = logging.getLogger(__name__)


class MapKeeper:
    """Poses that come in are in the caller's frame, usually the odometry's. The map has coordinates of its own."""

    def __init__(
        self,
        config: Config,
        home: HomeMap | None = None,
        correction: Pose | None = None,
        unplaced: Collection[HomeMap] = (),
    ) -> None:
        """Begin on `home`. If that has been mapped before, the robot must find itself, unless `correction` is known.

        Each of the `unplaced` maps is merged with the robot's own once it turns out to be of the same place.
        """
        self._config = config
        self._is_enabled = config.localization.enabled and not (config.sensors.fixed_frame or config.robot.climb)
        self.home = home or HomeMap(config)
        """The map that the robot moves on."""
        self.stored: HomeMap | None = None
        """The map on which it has yet to find itself."""
        self.epoch = 0
        """It grows whenever `home` becomes another map."""
        self.start: Pose | None = None
        """Where the robot first stood, on `home`; None if that is not known."""
        self.odometry: Pose | None = None
        self._tracker = Tracker(self.home.surfels, correction or ORIGIN)
        self.standstill = Standstill()
        self._unmatched_weight, self._searched_length = math.inf, 0.0
        self._hints: list[Hint] = []
        self._scenery: Scenery | None = None
        self._starts_on_stored: Pose | None = None
        self._loaded, self._has_found_loaded = self.home, False
        self.furniture = FurnitureCheck(self.home)
        """Whether the map that the robot last came on to is of this home, or of another with the same walls."""
        self._unplaced = UnplacedMaps(unplaced if self._is_enabled else ())
        for other in unplaced:
            self.home.skip_ids_of(other)
        if self._is_enabled and self.home.is_mapped and correction is None:
            self._start_relocalization([Hint(ORIGIN, _SAME_FRAME), Hint(self.home.last_correction, _SAME_FRAME)])

    @property
    def state(self) -> str:
        if self.stored:
            return FOREIGN if self._searched_length > _FOREIGN_LENGTH else LOCATING
        if not self._is_enabled:
            return OFF
        return FOREIGN if self.furniture.verdict is Verdict.OTHER_HOME else TRACKING

    @property
    def has_been_on_loaded_map(self) -> bool:
        """Whether the map that it seeks is the one that it began with, and it has been on that."""
        return self.stored is self._loaded and self._has_found_loaded

    @property
    def is_on_loaded_map(self) -> bool:
        return self.home is self._loaded

    @property
    def correction(self) -> Pose:
        """The pose of the caller's frame on `home`."""
        return self._tracker.correction

    def cleared(self) -> "MapKeeper":
        """A keeper with an empty map, which gives no id or epoch of this one again."""
        keeper = MapKeeper(self._config, self.home.successor())
        keeper.epoch = self.epoch + 1
        return keeper

    def corrected(self, observation: Observation, correction: Pose | None = None) -> Observation:
        """The observation with its pose on `home`, by the present correction or an earlier one."""
        correction = correction or self.correction
        if correction == ORIGIN:
            return observation
        scan = observation.scan and observation.scan.moved(correction)
        return replace(observation, pose=correction.compose(observation.base), scan=scan)

    def place(self, observation: Observation, weight: float, time: float = 0.0) -> View:
        """The view of a new frame, where matching puts it. `weight` is the frame's, as mapping counts it."""
        if self.odometry is None:
            self._begin(observation.base)
        view = self._view_without_slip(observation, time)
        self.odometry = observation.base
        self._unmatched_weight += weight
        if self._is_enabled and self._unmatched_weight >= _MATCH_WEIGHT:
            weight, self._unmatched_weight = min(self._unmatched_weight, 1.0), 0.0
            matched = self._tracker.follow(view, observation.base, weight, self.home.is_in_the_open)
            if matched is None:
                return self._begin_anew(observation, time)
            view = matched
        self.standstill.note_placed(view, observation.base, time)
        self.home.last_correction, self.home.last_pose = self.correction, view.base
        self._has_found_loaded |= self.is_on_loaded_map
        return view

    def hint(self, pose: Pose) -> None:
        """Take a person's word that the robot stands at about this pose on the stored map, or else on `home`."""
        if not self._is_enabled or self.odometry is None:
            return
        if self.stored is None:
            self._start_relocalization([Hint(self.correction, _SAME_FRAME)])
        motion = pose.compose(self.correction.compose(self.odometry).inverse())
        self._hints, self._searched_length = [Hint(motion, _POINTED_AT), *self._hints[-2:]], -math.inf

    def try_to_locate(self) -> bool:
        """Seek the robot's place on the stored maps, if there is new evidence. Tells whether it was found just now."""
        epoch, searched_length = self.epoch, self._searched_length
        if not self._seek_stored():
            self._seek_unplaced(has_grown=self._searched_length != searched_length)
        self.furniture.update()
        return self.epoch != epoch

    def _seek_unplaced(self, *, has_grown: bool) -> None:
        found = self.odometry and self._unplaced.take(self.home, self.correction, self.odometry, has_grown=has_grown)
        if not found:
            return
        _log.info("found itself on a map that an earlier run could not place, and goes on with that")
        other, motion = found
        if self.stored is None:
            self.home.absorb(other, motion)
            return
        other.absorb(self.home, back := motion.inverse())
        self.start = self.start and back.compose(self.start)
        self._hints = [hint._replace(motion=hint.motion.compose(motion)) for hint in self._hints]
        self._move_to(other, back.compose(self.correction))
        self._seek_stored()

    def _seek_stored(self) -> bool:
        if self.stored is None or not self.home.is_mapped:
            return False
        fresh = Scenery(self.home.surfels, self.home.overview())
        if fresh.length < _GROWTH[0] * self._searched_length + _GROWTH[1]:
            return False
        self._scenery = self._scenery or Scenery(self.stored.surfels, self.stored.overview())
        was_foreign, self._searched_length = self.state == FOREIGN, fresh.length
        if (found := relocalize(fresh, self._scenery, self._hints)) is None:
            if self.state == FOREIGN and not was_foreign:
                _log.warning("the stored map seems to be of another home; it is left as it is")
            return False
        _log.info("found itself on the stored map, by %.1f m of surface that both share", found.shared)
        if self.furniture.home is not self.stored or self.furniture.verdict is Verdict.SAME_HOME:
            self.furniture = FurnitureCheck(self.stored)
        self.furniture.compare(self.home, found.motion)
        self.stored.absorb(self.home, found.motion)
        self.start = self._starts_on_stored or (self.start and found.motion.compose(self.start))
        self._move_to(self.stored, found.motion.compose(self.correction))
        self.stored, self._scenery, self._hints = None, None, []
        return True

    def _begin(self, odometry: Pose) -> None:
        self.start = self.correction.compose(odometry)
        if self.stored:  # robots are often switched on where they were switched off
            self._hints.append(Hint(self.stored.last_pose.compose(odometry.inverse()), _SAME_PLACE))

    def _view_without_slip(self, observation: Observation, time: float) -> View:
        """The view by the present correction, which keeps a base whose wheels spin where it is."""
        self._tracker.extrapolate(observation.base)
        view, was_slipping = self.home.view(self.corrected(observation)), self.standstill.is_slipping
        self.home.check_fits(view)
        pose, has_slam = self.standstill.check(view, observation.base, time), bool(self._config.sensors.fixed_frame)
        if pose and (self.standstill.is_slipping or not has_slam):
            # A new tracker, since the old one has learned the odometry's errors from motion that did not happen.
            self._tracker = Tracker(self.home.surfels, pose.compose(observation.base.inverse()))
        elif was_slipping and has_slam:  # it takes the slip out itself, so the pose is held only while the base stands
            self._tracker = Tracker(self.home.surfels)
        else:
            return view
        return self.home.view(self.corrected(observation))

    def _begin_anew(self, observation: Observation, time: float) -> View:
        """Go on from a view that is not of the place where the robot was thought to be."""
        _log.warning("the view does not fit the map; has the robot been carried? It maps afresh until it finds itself")
        if self.stored is None or self.state == FOREIGN:
            self._starts_on_stored = self.start
            self._start_relocalization([Hint(self.correction, _SAME_PLACE)])
        else:  # the little that it has mapped while locating is of no use any more
            self._hints, self._searched_length = [], 0.0
            self._move_to(self.home.successor(), ORIGIN)
        self.start = None
        return self.place(observation, 1.0, time)

    def _start_relocalization(self, hints: list[Hint]) -> None:
        self.stored, self._scenery, self._hints, self._searched_length = self.home, None, hints, 0.0
        self._move_to(self.home.successor(), ORIGIN)

    def _move_to(self, home: HomeMap, correction: Pose) -> None:
        home.ground, home.last_correction = self.home.ground, correction
        self.home, self._tracker = home, Tracker(home.surfels, correction)
        self.standstill = Standstill()
        self.epoch, self._unmatched_weight = self.epoch + 1, math.inf
