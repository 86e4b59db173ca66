"""The mapping node's `mapping.file`: loading it, keeping it saved, and setting it aside."""

from pathlib import Path

from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.map_saver import MapSaver
from objnav.memory.map_store import MapStore
from objnav.pipeline.mapping_stage import MappingStage
from objnav_ros.nodes.stage_node import StageNode


class MapStorage:
    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._saver: MapSaver | None = None
        self._saved_revision: int | None = None
        self._left_at: tuple[MapStore, Pose] | None = None
        """The store that was saved at the last clean-up, and the correction then. The odometry goes on."""

    def open(self) -> MapKeeper:
        config, left_at = self._node.config, self._left_at
        self._saver = self._left_at = None
        if not config.mapping.file:
            return MapKeeper(config)
        store = MapStore(Path(config.mapping.file).expanduser(), keep_previous=True)
        self._saver = MapSaver(store, self._on_saved)
        self._saved_revision = 0 if store.path.is_file() else None
        is_same = left_at and left_at[0].path == store.path and left_at[0].is_current
        return store.load(config, left_at[1] if left_at and is_same else None, may_be_missing=True)

    def close(self, stage: MappingStage) -> None:
        self.save_and_wait(stage)
        if self._saver:
            self._saver.close()
            if stage.keeper.is_on_loaded_map and self._saver.store.path.is_file():
                self._left_at = self._saver.store, stage.keeper.correction

    def save(self, stage: MappingStage) -> None:
        if self._saver and (stage.revision != self._saved_revision or self._saver.problem):
            self._saved_revision = stage.revision
            self._saver.save(stage.keeper)

    def save_and_wait(self, stage: MappingStage) -> None:
        if self._saver:
            self._saver.wait()
            self.save(stage)
            self._saver.wait()

    def saver_for(self, name: str) -> MapSaver:
        """The saver for a request to save at `name`, or else at `mapping.file`."""
        store = MapStore(Path(name).expanduser()) if name else None
        if self._saver and (store is None or store.path == self._saver.store.path):
            return self._saver
        if store is None:
            raise InputError("mapping.file is not set; give a path")
        if store.path.exists():
            raise InputError(f"{name} exists, and is not the map that the robot is on; choose another path")
        return MapSaver(store, lambda _: None)  # its thread ends when it is dropped

    def clear(self, stage: MappingStage) -> str:
        """Begin an empty map. Gives where the stored one is now, if there is one."""
        self.save_and_wait(stage)
        if self._saver and self._saver.problem:
            raise InputError(f"{self._saver.problem}; mend that before clearing it, or it would be lost")
        kept = self._saver.store.set_aside() if self._saver else []
        stage.keeper = stage.keeper.cleared()
        return str(kept[0]) if kept else ""

    def _on_saved(self, problem: str) -> None:
        self._node.loss = problem
        self._node.warn("save", problem or (self._saver.store.notice if self._saver else ""))
