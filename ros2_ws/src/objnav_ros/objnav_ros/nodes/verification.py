"""Gives the verifier's thread its work: first a search's candidates, then questions, and then whatever is left."""

from collections.abc import Callable
from functools import partial

from rclpy.task import Future

from objnav.core.config import PerceptionConfig
from objnav.inference.manifest import load_manifest
from objnav.memory.verification_queue import Inference
from objnav.perception.image_text import load_image_text_model
from objnav.perception.second_opinion import choose_verifier
from objnav.pipeline.mapping_stage import MappingStage
from objnav_ros.nodes.stage_node import StageNode
from objnav_ros.nodes.worker import Worker, open_at_low_priority


def open_verifier(config: PerceptionConfig) -> None:
    """Open the verifier that the settings choose, if any, so that no search has to."""
    verifier, _ = choose_verifier(load_manifest(config.model), config)
    if verifier:
        open_at_low_priority(load_image_text_model(verifier.model, config).open)


class Verification:
    """Lives from the node's activation until its deactivation. Only the inferences leave the executor's thread."""

    def __init__(self, node: StageNode, stage: MappingStage) -> None:
        self._node, self._stage = node, stage
        self.is_searching = self._is_busy = self._has_failed = False
        self._questions: list[tuple[Callable[[], Inference | None], Future]] = []
        self.count = 0
        """How many inferences have run."""
        node.on_unwiring(partial(self._answer_all, f"{node.NAME} was deactivated"))
        self._worker = Worker(node, "verifier", self._on_error)

    def begin(self, *, is_search: bool) -> None:
        self.is_searching, self._has_failed = is_search, False

    def end(self) -> None:
        self.is_searching = False

    def work_off(self, next_inference: Callable[[], Inference | None]) -> Future:
        """A future that is done once `next_inference` has no more. Its result is what went wrong, or ""."""
        self._questions.append((next_inference, answer := Future()))
        self._has_failed = False
        self.go_on()
        return answer

    def go_on(self) -> None:
        if self._is_busy or self._has_failed:
            return
        inference = self._stage.next_inference() if self.is_searching else None
        while self._questions and not (inference := inference or self._questions[0][0]()):
            self._answer(self._questions.pop(0)[1], "")
        if inference := inference or (None if self.is_searching else self._stage.next_inference(is_idle=True)):
            self._is_busy = True
            self._worker.put(partial(self._run, inference))

    def _run(self, inference: Inference) -> Callable[[], None]:
        inference()
        return self._on_done

    def _on_done(self) -> None:
        self._is_busy, self.count = False, self.count + 1
        self._node.warn("verifier", "")
        self.go_on()

    def _on_error(self, error: BaseException) -> None:
        """End the search, if there is one. The verifier is tried again with the next search or question."""
        self._is_busy, self._has_failed = False, True
        problem = f"the verifier failed: {error}"
        self._node.warn("verifier", problem)
        self._answer_all(problem)
        if self.is_searching:
            self._node.fault(error)

    def _answer_all(self, problem: str) -> None:
        while self._questions:
            self._answer(self._questions.pop()[1], problem)

    def _answer(self, answer: Future, problem: str) -> None:
        answer.set_result(problem)
        if self._node.executor:
            self._node.executor.wake()
