"""The mapping node's `mapping.file`: loading it, keeping it saved, and setting it aside."""

from datetime import datetime
from pathlib import Path

from objnav.core.errors import InputError
from objnav.core.geometry import Pose
from objnav.memory.home_map import HomeMap
from objnav.memory.map_file import files_to_save, load_map
from objnav.memory.map_keeper import MapKeeper
from objnav.memory.map_saver import MapSaver
from objnav.pipeline.mapping_stage import MappingStage
from objnav_ros.nodes.stage_node import StageNode


class MapStorage:
    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._file: Path | None = None
        self._saver: MapSaver | None = None
        self._saved_revision: int | None = None
        self._left_at: tuple[Path, int, Pose] | None = None
        """The file that was saved at the last clean-up, its time, and the correction then. The odometry goes on."""

    def open(self) -> MapKeeper:
        config, name = self._node.config, self._node.config.mapping.file
        self._file = file = Path(name).expanduser() if name else None
        home = load_map(file, config) if file and file.is_file() else None
        self._saver = MapSaver(file, self._on_saved) if file else None
        self._saved_revision = 0 if home else None
        left_at, self._left_at = self._left_at, None
        is_same = home and file and left_at and left_at[:2] == (file, file.stat().st_mtime_ns)
        return MapKeeper(config, home, left_at[2] if left_at and is_same else None)

    def close(self, stage: MappingStage) -> None:
        self.save_and_wait(stage)
        if self._saver and self._file:
            self._saver.close()
            if stage.keeper.is_on_loaded_map and self._file.is_file():
                self._left_at = self._file, self._file.stat().st_mtime_ns, stage.keeper.correction

    def save(self, stage: MappingStage) -> None:
        if self._saver and self._file and (stage.revision != self._saved_revision or self._saver.problem):
            self._saved_revision = stage.revision
            self._saver.save(files_to_save(stage.keeper, self._file, self._file))

    def save_and_wait(self, stage: MappingStage) -> None:
        if self._saver:
            self._saver.wait()
            self.save(stage)
            self._saver.wait()

    def files(self, stage: MappingStage, name: str) -> list[tuple[HomeMap, Path]]:
        """Each map that a request to save at `name`, or else at `mapping.file`, writes, and where."""
        path = Path(name).expanduser() if name else self._file
        if path is None:
            raise InputError("mapping.file is not set; give a path")
        if path.exists() and not (self._file and self._file.exists() and path.samefile(self._file)):
            raise InputError(f"{path} exists, and is not the map that the robot is on; choose another path")
        if not (files := files_to_save(stage.keeper, path, self._file)):
            raise InputError("nothing has been mapped yet")
        return files

    def clear(self, stage: MappingStage) -> str:
        """Begin an empty map. Gives where the stored one is now, if there is one."""
        self.save_and_wait(stage)
        kept = ""
        if self._file and self._file.is_file():
            kept = str(self._file.rename(f"{self._file}.{datetime.now():%Y%m%d-%H%M%S-%f}"))
        stage.keeper = stage.keeper.cleared()
        return kept

    def _on_saved(self, problem: str) -> None:
        self._node.loss = problem
        self._node.warn("save", problem)
