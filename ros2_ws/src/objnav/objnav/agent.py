"""The pipeline in lockstep: one observation goes in, and one action comes out."""

from collections.abc import Iterable
from pathlib import Path

from objnav.core import plugins
from objnav.core.action import Action, Outcome
from objnav.core.alias_support import with_released_names
from objnav.core.categories import canonical
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import ORIGIN, Pose
from objnav.core.observation import Observation
from objnav.core.stamped import ACTION_TIME, Stamped
from objnav.decision.decider import Decider, Decision
from objnav.decision.goal import resolve_query
from objnav.exploration.frontiers import FrontierMap
from objnav.memory.home_map import HomeMap
from objnav.memory.known_objects import KnownObject, known_objects, where
from objnav.memory.map_store import MapStore
from objnav.memory.room_names import NamedRoom
from objnav.methods import load_method
from objnav.perception.detection import Detection
from objnav.perception.detector import Detector
from objnav.pipeline.mapping_stage import MappingStage
from objnav.pipeline.pipeline import Pipeline


@with_released_names
class Agent:
    """An agent that searches for an object, one action for each observation.

    Call `reset` with a goal, then `act` after each move until it answers `Action.STOP`.

    `categories` adds goals that only your own masks know. After each `act`, `detections` and `frontier_map` hold what
    the agent saw and mapped. It has no clock, and takes each action to last `ACTION_TIME`.
    """

    def __init__(self, method: str | None = None, config: Config | None = None, categories: Iterable[str] = ()) -> None:
        self.config = config or Config()
        self._method = load_method(self.config.search.method if method is None else method)
        self._method.prepare(self.config)  # so that bad weights are refused before any goal
        self.detector = Detector(self.config)
        detectable = {*self.detector.categories, *map(canonical, categories)}
        self.categories = sorted(self._method.goals(self.config) or detectable)
        self.detections: list[Detection]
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
        if not isinstance(observation, Observation):
            raise InputError(f"act() got a {type(observation).__name__}; it needs an objnav.Observation")
        if self.outcome:
            return Action.STOP
        if observation.rgb is None and (query := self._pipeline.decider.query).needs_verifier:
            raise InputError(f"the observation has no rgb, and masks alone cannot tell a {query.name}")
        turns_back, upright = -observation.camera.quarter_turns % 4, observation.upright()
        self._stamp += round(ACTION_TIME * 1e9)
        decision = self._pipeline.step(Stamped(upright, self._stamp, ""))
        self.detections = [found.turned(turns_back, upright.depth.shape) for found in self._pipeline.detections]
        if self.outcome and self.outcome.object_id:
            self._visited.add(self.outcome.object_id)
        return decision.offer.action

    def _known_map(self) -> tuple[HomeMap, Pose]:
        """The map that answers questions, and its pose in the caller's frame.

        A loaded map answers in its own coordinates until the first observation, and then only once it is placed.
        """
        keeper = self._pipeline.mapping.keeper
        is_unused = keeper.stored is not None and keeper.odometry is None
        return (keeper.stored, ORIGIN) if keeper.stored and is_unused else (keeper.home, keeper.correction.inverse())

    def _begin_anew(self) -> None:
        """Make a new pipeline with an empty map. A policy reads no detections, so it gets no detector."""
        self._pipeline = Pipeline(self.config, self._method, None if self._method.policy else self.detector)
        self._stamp = 0
        self._stores = {}
        self._visited: set[int] = set()
        self.detections = []
