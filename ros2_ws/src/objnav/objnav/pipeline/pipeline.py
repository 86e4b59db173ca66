"""The stages wired together in one thread. The ROS nodes hold one stage each, and pass on the same values."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

from objnav.core.action import CANCELLED, Outcome
from objnav.core.config import Config
from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.core.observation import Observation
from objnav.core.stamped import Stamped
from objnav.decision.decider import Decider, Decision
from objnav.decision.method import Method
from objnav.exploration.frontiers import FrontierDetector, FrontierMap
from objnav.mapping.snapshot import MapSnapshot, Surroundings
from objnav.memory.home_map import HomeMap
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.verification_queue import Inference
from objnav.motion.command import MotionResult
from objnav.motion.motion import Velocity
from objnav.perception.detection import Detection
from objnav.perception.detection_frame import DetectionFrame
from objnav.perception.detector import Detector
from objnav.pipeline.decision_stage import DecisionOutput, DecisionStage, MapTransform
from objnav.pipeline.mapping_stage import MappingStage
from objnav.pipeline.motion_stage import MotionOutput, MotionStage
from objnav.pipeline.perception_stage import PerceptionStage
from objnav.sensors.transforms import planar_values

_INFERENCES_PER_STEP = 3
"""The most that the verifier runs for one action in lockstep."""
_VERIFIER_TIME = 0.3
"""The time of one of the verifier's inferences, as a share of one of the detector's."""


class Pipeline:
    """Runs all the stages. Its only clock is the inputs' stamps, so the same inputs always give the same outputs.

    To drive a base, call `begin`, give it each frame and odometry reading in the order of their stamps, and send the
    base `velocity` until there is an `outcome`. With no goal, frames only build the map. A caller who moves the robot
    itself calls `step` after each action instead.
    """

    def __init__(
        self,
        config: Config,
        method: Method,
        detector: Detector | None,
        mapper: HomeMap | None = None,
        *,
        inference_time: float = 0.0,
        moving_interval: float | None = None,
        workers: Executor | None = None,
    ) -> None:
        """Build the stages. Detections are delayed by `inference_time` seconds, in which no other keyframe is taken.

        With `workers`, the models run there meanwhile, and are waited for only if they take longer. A caller's masks
        then have no delay.
        """
        self._workers = workers
        self.config, self._inference_time = config, round(inference_time * 1e9)
        self.perception = PerceptionStage(config, detector, moving_interval)
        self.mapping = MappingStage(config, method, MapKeeper(config, mapper))
        self.frontiers = FrontierDetector()
        self.decision = DecisionStage()
        self.motion = MotionStage(config)
        self.decider: Decider | None = None
        self.keyframe: DetectionFrame | None = None
        self.frontier_map: FrontierMap | None = None
        self.outcome: Outcome | None = None
        self.velocity = Velocity()
        self._now = self._busy_until = 0
        self._waiting: Stamped[Observation] | None = None
        self._in_flight: Callable[[], Stamped[DetectionFrame]] | None = None
        self._goal_is_new = False
        self._verifying: tuple[int, Inference] | None = None
        """The verifier's inference that is under way, and when it ends."""

    @property
    def decisions(self) -> list[Decision]:
        return self.decider.decisions if self.decider else []

    @property
    def detections(self) -> Sequence[Detection]:
        """The detections of the last keyframe that was mapped."""
        return self.keyframe.shown if self.keyframe else ()

    def begin(self, decider: Decider, widen: MapTransform | None = None) -> None:
        """Start a goal, in place of any that is under way. The map is kept."""
        self.decider, self.outcome, self.frontiers = decider, None, FrontierDetector()
        self.mapping.query, self._goal_is_new = decider.query, True
        self.perception.begin(decider.query, self.mapping.method)
        self._from_decision(self.decision.begin(decider, self._time, widen))

    def cancel(self, reason: str, code: str = CANCELLED) -> None:
        """End the goal under way, if there is one, and stop the base."""
        self._from_decision(self.decision.halt(reason, code))

    def step(self, frame: Stamped[Observation]) -> Decision:
        """Take a frame that was made at rest as a keyframe, and decide on it."""
        assert self.decider
        frontier_map = self._find_frontiers(self._map(self.perception.add_keyframe(frame), _INFERENCES_PER_STEP))
        decision = self.decider.decide(frontier_map.value, time=frame.time)
        self.outcome = decision.offer.outcome
        return decision

    def add_frame(self, frame: Stamped[Observation]) -> None:
        """Map the frame's depth at once. If it has colour or masks, queue it for the detector."""
        self._advance(frame.stamp)
        self._guard(self.mapping.add_frame(frame))
        if frame.value.rgb is not None or frame.value.masks is not None:
            self._waiting = frame
        self._run_detector()

    def add_odometry(self, stamp: int, pose: Pose) -> None:
        self._advance(stamp)
        self._from_motion(self.motion.add_odometry(stamp, planar_values(pose), self._time))
        self._check_timeouts()

    def watch(self, stamp: int) -> None:
        """Let time pass although no odometry has come, so that the guards notice."""
        self._advance(stamp)
        self._check_timeouts()

    @property
    def _time(self) -> float:
        return self._now / 1e9

    def _advance(self, stamp: int) -> None:
        if self._goal_is_new:  # there may have been no input for long, so its waiting begins only now
            self._goal_is_new = False
            self.decision.note_motion(stamp / 1e9)
            self.motion.safety.begin(stamp / 1e9)
        self._now, self._busy_until = stamp, min(self._busy_until, stamp + self._inference_time)
        self._run_verifier()
        self._run_detector()

    def _check_timeouts(self) -> None:
        self._from_motion(self.motion.watch(self._time))
        self._from_decision(self.decision.watch(self._time))

    def _run_verifier(self) -> None:
        """Run the verifier as on a robot: beside the detector, one inference at a time."""
        duration = round(_VERIFIER_TIME * self._inference_time)
        while self.decision.is_busy:
            if self._verifying:
                if 0 < self._verifying[0] - self._now <= duration:
                    return
                finish, self._verifying = self._verifying[1], None
                finish()
            inference = self.mapping.next_inference()
            if inference and self._workers:
                inference = self._workers.submit(inference).result
            self._verifying = (self._now + duration, inference) if inference else None
            if inference is None:
                return

    def _run_detector(self) -> None:
        """Run the detector as on a robot: when it is free it takes the newest frame, and skips those before it."""
        while self._now >= self._busy_until and (self._in_flight or self._waiting):
            if result := self._in_flight:
                self._in_flight = None
                snapshot = self._map(result())
                if self.decision.is_busy:
                    self._from_decision(self.decision.add_map(self._find_frontiers(snapshot), self._time))
            elif frame := self._waiting:
                self._waiting = None
                self._detect(frame)

    def _detect(self, frame: Stamped[Observation]) -> None:
        is_keyframe = self.perception.select(frame)
        if is_keyframe and self._workers and frame.value.masks is None:
            self._in_flight = self._workers.submit(self.perception.add_keyframe, frame).result
            self._busy_until = self._now + self._inference_time
        elif found := self.perception.add_keyframe(frame) if is_keyframe else self.perception.repeat(frame):
            self._in_flight = lambda: found
            if found.value.detected_at == frame.stamp and not self._workers:
                self._busy_until = self._now + self._inference_time

    def _map(self, found: Stamped[DetectionFrame], inferences: int = 0) -> Stamped[MapSnapshot]:
        self.keyframe, update = found.value, self.mapping.add_detections(found, inferences)
        self._guard(update.surroundings)
        return update.snapshot

    def _find_frontiers(self, snapshot: Stamped[MapSnapshot]) -> Stamped[FrontierMap]:
        self.frontier_map = self.frontiers.detect(snapshot.value, self.config, snapshot.time)
        return snapshot.with_value(self.frontier_map)

    def _guard(self, surroundings: Stamped[Surroundings] | None) -> None:
        if surroundings:
            self.motion.add_surroundings(surroundings, self._time)

    def _from_decision(self, output: DecisionOutput) -> None:
        if output.outcome:
            self.outcome = output.outcome
            self.perception.end()
            self._from_motion(self.motion.halt(output.outcome.reason))
        elif output.command:
            try:
                self.motion.start(self.motion.prepare(output.command, self.config), self._time)
            except InputError as error:
                self._from_decision(self.decision.add_result(MotionResult(str(error)), self._time))

    def _from_motion(self, output: MotionOutput) -> None:
        if output.velocity is not None:
            self.velocity = output.velocity
        if self.motion.motion and not self.motion.problem:
            self.decision.note_motion(self._time)
        if output.result:
            self._from_decision(self.decision.add_result(output.result, self._time))
