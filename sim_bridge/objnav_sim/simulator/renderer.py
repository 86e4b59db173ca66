"""Colour, depth and true labels from OpenGL on EGL. Mesa's software rasteriser will do: no GPU, no display."""

import ctypes
import sys
import weakref
from collections.abc import Sequence
from itertools import product

import cv2
import moderngl
import numpy as np

from objnav.core.errors import SetupError, first_line
from objnav.core.geometry import Array, Mask
from objnav.core.observation import Camera
from objnav_sim.simulator import shaders
from objnav_sim.simulator.boxes import LabelGrid
from objnav_sim.simulator.culling import in_view, not_hidden
from objnav_sim.simulator.scene import BLACK, Mesh, Scene

_NEAR_PLANE = 0.03  # m
_FAR_PLANE = 40.0  # m
_DETAILED = 100
"""Meshes with more triangles than this for each square metre of their box are drawn last, and only if not hidden."""
_NEAR = 3.5  # m. A scan is detailed everywhere, so there it is the parts beyond this that are drawn last
_FLAT = 0.004  # m; a mesh that is no higher is the floor
_MIRROR = np.diag([1.0, 1.0, -1.0, 1.0])


class Renderer:
    """Draws one scene through one camera. Use it only from the thread that made it."""

    def __init__(self, scene: Scene, camera: Camera, size: tuple[int, int], walker: Mesh) -> None:
        if len(scene.categories) >= BLACK:
            raise ValueError(
                f"{scene.name} has {len(scene.categories)} labelled objects; the label image holds {BLACK - 1}"
            )
        try:
            self._context = context = moderngl.create_context(standalone=True, backend="egl")
        except Exception as error:  # moderngl raises bare Exceptions
            raise SetupError(
                f"OpenGL did not start ({first_line(error)}); install libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri"
            ) from None
        weakref.finalize(self, context.release)
        _keep_triton_out()
        self._size = size
        self.use_camera(camera)
        self._program = context.program(shaders.VERTEX_SHADER, shaders.FRAGMENT_SHADER)
        self._labels = LabelGrid(scene.boxes) if scene.boxes else None
        meshes = [mesh for mesh in scene.meshes if len(mesh.triangles)]
        self._textures = self._upload_textures(scene, meshes)
        self._boxes = np.array([_box_corners(mesh) for mesh in meshes])
        self._centres, self._is_scan = self._boxes[..., :3].mean(axis=1), scene.has_baked_light
        sides = self._boxes[:, -1, :3] - self._boxes[:, 0, :3]
        areas = (sides * np.roll(sides, 1, axis=1)).sum(axis=1)
        self._detailed = np.array([len(mesh.triangles) for mesh in meshes]) > _DETAILED * areas
        self._starts = np.cumsum([0, *(3 * len(mesh.triangles) for mesh in (*meshes, walker))]).tolist()
        self._geometry = self._upload([*meshes, walker])[1]
        self._props: tuple[moderngl.Buffer, moderngl.VertexArray] | None = None
        targets = [context.renderbuffer(size, 4), context.renderbuffer(size, 1, dtype="f4")]
        self._target = context.framebuffer(targets, context.depth_renderbuffer(size))

    def use_camera(self, camera: Camera) -> None:
        self._camera, self._projection = camera, _projection(camera, self._size)

    def use_props(self, meshes: Sequence[Mesh]) -> None:
        """Draw these meshes too, in place of the earlier ones."""
        with self._context:
            for resource in self._props or ():
                resource.release()
            self._props = self._upload(meshes) if meshes else None

    def render(self, world_from_optical: Array, walkers: Array) -> tuple[Array, Array, Array]:
        """Colour uint8 [H, W, 3], depth float32 [H, W] (0 for no hit), and instance numbers uint8 [H, W].

        A walker is drawn at each of the places `walkers` [N, 2].
        """
        with self._context:
            corners = self._begin(world_from_optical)
            shown = in_view(corners)
            is_first = self._distances < _NEAR if self._is_scan else ~self._detailed
            self._draw_all(shown & is_first)
            self._draw_all(not_hidden(corners, shown & ~is_first, self._read_depth()))
            rgba = self._finish(walkers)
            depth, instances = self._read_depth(), cv2.extractChannel(rgba, 3)
        if self._labels:
            self._labels.label(instances, depth, self._camera, world_from_optical)
        return cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB), depth, instances

    def reflect(self, world_from_optical: Array, walkers: Array, pixels: Mask) -> tuple[Array, Array]:
        """The depth and the instance numbers that a mirror on the floor shows. They hold only in `pixels` [H, W]."""
        with self._context:
            corners = self._begin(_MIRROR @ world_from_optical)
            self._target.scissor = cv2.boundingRect(pixels.view(np.uint8))
            shown = in_view(corners) & (self._boxes[:, -1, 2] > _FLAT)
            self._draw_all(shown & ~self._detailed)
            through_mirror = np.where(pixels, self._read_depth(), np.float32(_NEAR_PLANE))
            self._draw_all(not_hidden(corners, shown & self._detailed, through_mirror))
            rgba = self._finish(walkers)
            self._target.scissor = None
            return self._read_depth(), cv2.extractChannel(rgba, 3)

    def _upload_textures(self, scene: Scene, meshes: Sequence[Mesh]) -> list[moderngl.Texture]:
        """Gives each mesh's texture."""
        images = [scene.floor_texture if mesh.texture is None else mesh.texture for mesh in meshes]
        textures = {}
        for key, image in {id(image): image for image in images}.items():
            textures[key] = texture = self._context.texture(image.shape[1::-1], 3, image[::-1].tobytes())
            # A scan's texture is an atlas of small patches, which would bleed into each other at a coarser level.
            if not scene.has_baked_light:
                texture.build_mipmaps()
                texture.filter = moderngl.LINEAR_MIPMAP_NEAREST, moderngl.LINEAR
        return [textures[id(image)] for image in images]

    def _upload(self, meshes: Sequence[Mesh]) -> tuple[moderngl.Buffer, moderngl.VertexArray]:
        vertices = self._context.buffer(np.concatenate([shaders.vertices(mesh) for mesh in meshes]).tobytes())
        return vertices, self._context.vertex_array(self._program, [(vertices, *shaders.LAYOUT)])

    def _begin(self, world_from_optical: Array) -> Array:
        """Start an image from that pose. Gives the corners of the meshes' boxes in clip space."""
        clip_from_world = self._projection @ np.linalg.inv(world_from_optical)
        self._program["clip_from_world"].write(clip_from_world.T.astype("f4").tobytes())
        self._program["eye"].value = tuple(eye := world_from_optical[:3, 3])
        self._distances = np.linalg.norm(self._centres - eye, axis=1)
        self._program["shift"].value = (0.0, 0.0, 0.0)
        self._target.use()
        self._target.clear(0.0, 0.0, 0.0, 0.0)
        self._context.enable(moderngl.DEPTH_TEST)
        return np.asarray(self._boxes @ clip_from_world.T)

    def _finish(self, walkers: Array) -> Array:
        """Draw the props and the walkers. Gives the colour, with the instance numbers as its fourth channel."""
        if self._props:
            self._props[1].render()
        for x, y in walkers:
            self._program["shift"].value = (x, y, 0.0)
            self._draw(len(self._textures))
        return np.frombuffer(self._target.read(components=4), np.uint8).reshape(*self._size[::-1], 4)

    def _read_depth(self) -> Array:
        readings = self._target.read(components=1, attachment=1, dtype="f4")
        return np.frombuffer(readings, np.float32).reshape(self._size[::-1])

    def _draw_all(self, chosen: Mask) -> None:
        """Draws the nearest first, so that what they hide is not shaded."""
        indices, bound = np.flatnonzero(chosen), None
        for index in indices[self._distances[indices].argsort()].tolist():
            if self._textures[index] is not bound:
                (bound := self._textures[index]).use()
            self._draw(index)

    def _draw(self, index: int) -> None:
        self._geometry.render(first=self._starts[index], vertices=self._starts[index + 1] - self._starts[index])


def _projection(camera: Camera, size: tuple[int, int]) -> Array:
    """The projection from the optical frame to clip space. OpenGL reads rows bottom first, so y stays pointing down."""
    width, height = size
    return np.array(
        [
            [2 * camera.fx / width, 0, (2 * camera.cx + 1) / width - 1, 0],
            [0, 2 * camera.fy / height, (2 * camera.cy + 1) / height - 1, 0],
            [
                0,
                0,
                (_FAR_PLANE + _NEAR_PLANE) / (_FAR_PLANE - _NEAR_PLANE),
                -2 * _FAR_PLANE * _NEAR_PLANE / (_FAR_PLANE - _NEAR_PLANE),
            ],
            [0, 0, 1, 0],
        ]
    )


def _keep_triton_out() -> None:
    """Makes a later import of Triton fail cleanly, where it would bind to the LLVM that Mesa has loaded and crash.

    torch imports Triton whenever it can, and needs it only for `torch.compile`.
    """
    if hasattr(ctypes.CDLL(None), "LLVMContextCreate"):
        sys.modules.setdefault("triton", None)  # type: ignore[arg-type]


def _box_corners(mesh: Mesh) -> Array:
    """The homogeneous corners [8, 4] of the mesh's bounding box."""
    return np.array(
        list(product(*zip(mesh.triangles.min(axis=(0, 1)), mesh.triangles.max(axis=(0, 1)), strict=True), [1.0]))
    )
