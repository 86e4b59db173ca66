"""The pipeline without ROS: in lockstep, or in a robot's own control loop."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

from objnav.core import plugins
from objnav.core.action import FAULT, Action, Outcome
from objnav.core.categories import canonical
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import ORIGIN, Pose
from objnav.core.observation import Observation, checked_pose
from objnav.core.stamped import ACTION_TIME, Stamped
from objnav.decision.decider import Decider, Decision
from objnav.decision.goal import resolve_query
from objnav.exploration.frontiers import FrontierMap
from objnav.memory.home_map import HomeMap
from objnav.memory.known_objects import KnownObject, known_objects, where
from objnav.memory.map_store import MapStore
from objnav.memory.room_names import NamedRoom
from objnav.methods import load_method
from objnav.motion.motion import Velocity
from objnav.perception.detection import Detection
from objnav.perception.detector import Detector
from objnav.perception.image_text import load_image_text_model
from objnav.pipeline.mapping_stage import MappingStage
from objnav.pipeline.pipeline import Pipeline

_INFERENCE_TIME = 0.5
"""Seconds of the caller's time for which the detector works in the background, before `add_frame` waits for it."""
_LATEST_TIME = 9e9  # s; its nanoseconds fit 64 bits


class Agent:
    """An agent that searches for an object. Call `reset` with a goal, and then drive it in one of two ways.

    - In lockstep, call `act` after each move until it answers `Action.STOP`. Each action counts as `ACTION_TIME`.
    - In time, give it each odometry reading and frame, and send the base its `velocity` until there is an `outcome`.

    `categories` adds goals that only your own masks know. `detections` and `frontier_map` hold what the agent last saw
    and mapped.
    """

    _stamp: int

    def __init__(self, method: str | None = None, config: Config | None = None, categories: Iterable[str] = ()) -> None:
        self.config = config or Config()
        self._method = load_method(self.config.search.method if method is None else method)
        self._method.prepare(self.config)  # so that bad weights are refused before any goal
        self.detector = Detector(self.config)
        detectable = {*self.detector.categories, *map(canonical, categories)}
        self.categories = sorted(self._method.goals(self.config) or detectable)
        self._workers, self._has_opened_verifier = ThreadPoolExecutor(2, "inference"), False
        self._begin_anew()

    @staticmethod
    def methods() -> list[str]:
        return plugins.names("method")

    @property
    def decisions(self) -> list[Decision]:
        """Each step of this search, with the skill that took it and why."""
        return self._pipeline.decisions

    @property
    def outcome(self) -> Outcome | None:
        """How the search ended; None while it runs."""
        return self._pipeline.outcome

    @property
    def velocity(self) -> Velocity:
        """The linear and angular speed to send to the base now, in m/s and rad/s."""
        return self._pipeline.velocity

    @property
    def detections(self) -> list[Detection]:
        """What was detected in the last keyframe, in the caller's image."""
        if (keyframe := self._pipeline.keyframe) is None:
            return []
        return [found.turned(self._turns_back, keyframe.observation.depth.shape) for found in keyframe.shown]

    @property
    def frontier_map(self) -> FrontierMap | None:
        return self._pipeline.frontier_map

    @property
    def mapper(self) -> HomeMap:
        return self._pipeline.mapping.mapper

    @property
    def localization(self) -> str:
        """Whether it knows where it is on its map: tracking, locating, foreign or off."""
        return self._pipeline.mapping.keeper.state

    def reset(
        self, goal: str | None = None, keep_map: bool = False, *, text: str | None = None, another: bool = False
    ) -> None:
        """Begin a search for the class `goal`, or for any phrase given as `text`, such as "the red chair".

        With `another`, the objects that earlier searches on this map have found do not count.
        """
        without = frozenset(self._visited if another and keep_map else ())
        query = resolve_query(goal, text, self.categories, self._method, lambda: self.detector.phrase_problem, without)
        decider = Decider(query, self._method, self.config)
        if not keep_map:
            self._begin_anew()
        self._pipeline.begin(decider)

    def objects(self) -> list[KnownObject]:
        """The objects on the map, the surest first, in the frame of the poses."""
        return known_objects(*self._known_map())

    def where(self, text: str) -> list[KnownObject]:
        """The objects on the map that match a phrase, the best first; empty if none does."""
        home, origin = self._known_map()
        return where(home, text, self.categories, origin)

    def rooms(self) -> list[NamedRoom]:
        """The rooms of the robot's floor, in the frame of the poses."""
        home, origin = self._known_map()
        return home.rooms().listed(origin) if home.is_mapped else []

    def name_room(self, room: str, name: str) -> None:
        self._known_map()[0].name_room(room, name)

    def save_map(self, path: str | Path) -> list[Path]:
        """Save the map, and give the files that were written.

        It goes beside the file that it was loaded from if that may be of another home, or another program has saved it.
        """
        store = MapStore(Path(path))
        return self._stores.setdefault(store.path, store).save(self._pipeline.mapping.keeper)

    def load_map(self, path: str | Path) -> None:
        """Load a saved map. Follow with `reset(goal, keep_map=True)`; poses may then come from any origin."""
        store = MapStore(Path(path))
        self._pipeline.mapping = MappingStage(self.config, self._method, store.load(self.config))
        self._stores: dict[Path, MapStore] = {store.path: store}
        self._visited.clear()

    def act(self, observation: Observation) -> Action:
        if self._pipeline.decider is None:
            raise InputError("the agent has no goal; call reset(goal) before act()")
        upright = self._upright(observation)
        if self.outcome:
            return Action.STOP
        self._stamp += round(ACTION_TIME * 1e9)
        decision = self._pipeline.step(Stamped(upright, self._stamp, ""))
        self._note_visit()
        return decision.offer.action

    def add_odometry(self, time: float, pose: tuple[float, float, float]) -> None:
        """Take the base's x, y and yaw at `time`, in seconds, and update `velocity`. Call it at 10 Hz or more."""
        with self._at(time) as stamp:
            self._pipeline.add_odometry(stamp, checked_pose(pose))

    def add_frame(self, time: float, observation: Observation) -> None:
        """Take the frame that the camera took at `time`, on the odometry's clock. With no goal it is only mapped."""
        with self._at(time) as stamp:
            upright = self._upright(observation)
            self._open_verifier(upright)
            self._pipeline.add_frame(Stamped(upright, stamp, ""))
            self._pipeline.watch(stamp)

    @contextmanager
    def _at(self, time: float) -> Iterator[int]:
        """The stamp of an input. If taking it raises an error, the search ends and the base stops."""
        try:
            if not (isinstance(time, Real) and 0 <= time < _LATEST_TIME):
                raise InputError(f"time is {time!r}; it must be a number of seconds from 0 to {_LATEST_TIME:g}")
            self._stamp = round(time * 1e9)
            yield self._stamp
        except Exception as error:
            self._pipeline.cancel(str(error), FAULT)
            raise
        self._note_visit()

    def _upright(self, observation: Observation) -> Observation:
        if not isinstance(observation, Observation):
            raise InputError(f"the agent got a {type(observation).__name__}; it needs an objnav.Observation")
        decider = None if self.outcome else self._pipeline.decider
        if observation.rgb is None and decider and decider.query.needs_verifier:
            raise InputError(f"the observation has no rgb, and masks alone cannot tell a {decider.query.name}")
        self._turns_back = -observation.camera.quarter_turns % 4
        return observation.upright()

    def _open_verifier(self, observation: Observation) -> None:
        """Open the verifier at the first frame that needs it, while the base still stands. Opening may hold the GIL."""
        if not self._has_opened_verifier and (verifier := self.detector.verifier_for(observation)):
            load_image_text_model(verifier.model, self.config.perception).open()
            self._has_opened_verifier = True

    def _note_visit(self) -> None:
        if self.outcome and self.outcome.object_id:
            self._visited.add(self.outcome.object_id)

    def _known_map(self) -> tuple[HomeMap, Pose]:
        """The map that answers questions, and its pose in the caller's frame.

        A loaded map answers in its own coordinates until the first observation, and then only once it is placed.
        """
        keeper = self._pipeline.mapping.keeper
        is_unused = keeper.stored is not None and keeper.odometry is None
        return (keeper.stored, ORIGIN) if keeper.stored and is_unused else (keeper.home, keeper.correction.inverse())

    def _begin_anew(self) -> None:
        """Make a new pipeline with an empty map. A policy reads no detections, so it gets no detector."""
        self._workers.shutdown()  # the detector must not still be at work on the last pipeline's frame
        self._workers = ThreadPoolExecutor(2, "inference")
        detector = None if self._method.policy else self.detector
        self._pipeline = Pipeline(
            self.config, self._method, detector, inference_time=_INFERENCE_TIME, workers=self._workers
        )
        self._stamp = 0
        self._stores = {}
        self._visited: set[int] = set()
        self._turns_back = 0
