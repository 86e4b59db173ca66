"""A video of a search: the camera with masks, beside the growing map."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import imageio_ffmpeg
import numpy as np

from objnav.core.geometry import Array, Pose
from objnav.core.image_files import write_image
from objnav.core.storage import atomic
from objnav.drawing.map_picture import draw_map
from objnav.exploration.frontiers import FrontierMap
from objnav_sim.simulator.timed_run import clock_text

_CAMERA = (640, 480)  # pixels
_INSET = (240, 180)  # pixels
_BORDER = 2  # pixels round the inset
_MAP = 480  # pixels a side
_CAPTION = 32  # pixels high
_FPS = 20
_SPEED = 2
"""How many times faster than the robot's clock a video of its camera plays."""
_DECISION_TIME = 0.25  # s for which a video of decisions shows each


class Film:
    """Shows each decision's keyframe in turn or, if it is given the camera's frames, those with the keyframe inset."""

    def __init__(self, encoder: Any, title: str) -> None:
        self._encoder, self._title = encoder, title
        self.clock = 0.0
        """Seconds that the search has taken the robot."""
        self._trail: list[Array] = []
        self._decision: tuple[Array, FrontierMap, Array | None, str] | None = None
        self._has_camera, self.frames = False, 0
        self.last: Array = np.zeros((_MAP + _CAPTION, _CAMERA[0] + _MAP, 3), np.uint8)

    def add(self, overlay: Array, frontier_map: FrontierMap, path: Array | None, caption: str) -> None:
        """Take in a decision, with its keyframe's picture."""
        if self._has_camera:
            inset = cv2.resize(overlay, _INSET, interpolation=cv2.INTER_AREA)
            inset = cv2.copyMakeBorder(inset, *[_BORDER] * 4, cv2.BORDER_CONSTANT, value=(255, 255, 255))
            self._decision = inset, frontier_map, path, caption
        else:
            self._draw(overlay, frontier_map, path)
            self.hold(caption, _DECISION_TIME)

    def add_camera(self, rgb: Array, pose: Pose, clock: float) -> None:
        """Take in one of the camera's frames, with the robot's pose and clock at that time."""
        self._has_camera, self.clock = True, clock
        if self._decision and (due := clock / _SPEED * _FPS - self.frames) > 0.5:
            inset, frontier_map, path, caption = self._decision
            if path is not None:
                path = path[np.linalg.norm(path - pose.position, axis=1).argmin() :]
            self._draw(rgb, replace(frontier_map, map=replace(frontier_map.map, pose=pose)), path)
            self.last[: inset.shape[0], : inset.shape[1]] = inset
            self.hold(caption, due / _FPS)

    def hold(self, caption: str, seconds: float) -> None:
        """Show the last picture with a new caption."""
        self.last[_MAP:] = 24
        text = f"{clock_text(self.clock)}   |   {self._title}   |   {' '.join(caption.split())}"
        cv2.putText(self.last, text, (10, _MAP + 22), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 1, cv2.LINE_AA)
        for _ in range(round(seconds * _FPS)):
            self._encoder.send(self.last)
            self.frames += 1

    def _draw(self, picture: Array, frontier_map: FrontierMap, path: Array | None) -> None:
        self._trail.append(frontier_map.map.pose.position)
        self.last[:_MAP] = np.hstack([cv2.resize(picture, _CAMERA), draw_map(frontier_map, _MAP, self._trail, path)])


@contextmanager
def filming(folder: Path, title: str) -> Iterator[Film]:
    """Writes demo.mp4, and its last picture as demo.png. What has been filmed is kept even if the block fails."""
    failure = None
    with atomic(folder / "demo.mp4") as scratch:
        size, quick = (_CAMERA[0] + _MAP, _MAP + _CAPTION), ["-preset", "ultrafast", "-threads", "1"]
        encoder = imageio_ffmpeg.write_frames(str(scratch), size, fps=_FPS, quality=5, output_params=quick)
        encoder.send(None)
        film = Film(encoder, title)
        try:
            yield film
        except BaseException as error:
            if not film.frames:
                raise
            failure = error
        finally:
            encoder.close()
    write_image(folder / "demo.png", film.last)
    if failure:
        raise failure
