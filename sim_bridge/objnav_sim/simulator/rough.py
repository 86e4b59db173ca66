"""One episode's flaws of the floor, the camera and the wheels, and the images that they give."""

import zlib
from collections.abc import Callable, Collection, Sequence

import numpy as np

from objnav.core.geometry import Array, Mask
from objnav_sim.simulator import drops, props
from objnav_sim.simulator.camera_rig import CameraRig
from objnav_sim.simulator.false_readings import FalseReadings
from objnav_sim.simulator.flaws import Flaw, draw_flaws
from objnav_sim.simulator.floor_plan import FloorPlan
from objnav_sim.simulator.renderer import Renderer
from objnav_sim.simulator.rough_floor import BLACK_RUG_SIDES, RAMP_SIDES, RoughFloor
from objnav_sim.simulator.scene import BLACK, Scene
from objnav_sim.simulator.sites import Rectangle, Sides, Sites

_TURN_ERROR = 0.25  # the greatest share by which turns read short or long
_DARK = 12  # the grey level of black floor and of the robot's body


class Roughness:
    """Has the given `flaws`, or else a random choice. `lengths` are those of the paths to the `goal`, if there is one.

    Each flaw has its own random numbers, so leaving one out changes another only if the two competed for a place.
    """

    def __init__(
        self,
        scene: Scene,
        plan: FloorPlan,
        size: tuple[int, int],
        start: Array,
        seed: Sequence[int],
        flaws: Collection[Flaw] | None = None,
        goal: str = "",
        lengths: Array | None = None,
    ) -> None:
        self._seed = seed
        self.flaws = draw_flaws(self._rng("flaws")) if flaws is None else set(flaws)
        """Those that the episode has. One for which the home has no place is left out."""
        if "turtlebot camera" in self.flaws:
            self.flaws.discard("own body")  # it would be too near to read
        self.rig = CameraRig(size, plan.radius, self.flaws, self._rng("camera"))
        self.false_readings = FalseReadings(size, self.rig.min_range, self.flaws, self._rng("false readings"))
        self.turn_error = self._rng("turn error").uniform(-_TURN_ERROR, _TURN_ERROR)
        self.floor = RoughFloor(scene, plan, self._rng("floor"))
        self._sites = Sites(plan, start, self.rig.blind_distance, lengths)
        self._place_drop_near_start()
        ramp = self._site("ramp", RAMP_SIDES, self._sites.to_cross)
        self.props = self._place_props(goal)
        self.meshes = [prop.mesh for prop in self.props] + ([self.floor.add_ramp(ramp)] if ramp else [])
        self._place_other_drops()
        if rug := self._site("black rug", BLACK_RUG_SIDES, self._sites.for_hazard):
            self.floor.add_black_rug(rug)
        self.floor.clear(self._sites.taken)
        if "slow carpet" in self.flaws:
            rng = self._rng("slow carpet")
            self.floor.add_carpet(rng.choice(plan.frame.points(self._sites.on_the_way)), rng)

    @property
    def hazards(self) -> list[Rectangle]:
        """What the robot must drive round."""
        return [drop.opening for drop in self.floor.drops] + [part for prop in self.props for part in prop.parts]

    def is_safe_start(self, points: Array) -> Mask:
        """Whether a robot that is put down at each of `points` [N, 2] could see every hazard before it comes to it."""
        gaps = np.reshape([hazard.distance(points) for hazard in self.hazards], (-1, len(points)))
        return np.asarray((gaps >= self._sites.safe_distance).all(axis=0))

    def render(self, renderer: Renderer, view: Array, walkers: Array) -> tuple[Array, Array, Array]:
        """The images of `Renderer.render`, as this camera takes them on this floor."""

        def reflect(pixels: Mask) -> Array:
            depth, instances = renderer.reflect(view, walkers, pixels)
            return np.where(instances == BLACK, np.float32(0), depth)

        rgb, depth, instances = renderer.render(view, walkers)
        depth, black = self.floor.read(depth, view, self.rig.rays, reflect)
        depth[black | (instances == BLACK)] = 0
        body = self.rig.body > 0
        depth[body], instances[body], rgb[black | body] = self.rig.body[body], 0, _DARK
        return rgb, self.rig.within_range(depth), instances

    def _rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([*self._seed, zlib.crc32(purpose.encode())])

    def _site(
        self, flaw: Flaw, sides: Sides, take: Callable[[Sides, np.random.Generator], Rectangle | None]
    ) -> Rectangle | None:
        site = take(sides, self._rng(f"site of {flaw}")) if flaw in self.flaws else None
        if site is None:
            self.flaws.discard(flaw)
        return site

    def _place_drop_near_start(self) -> None:
        """Place the first kind that fits there. The kinds that the episode has anyway are tried first."""
        if "drop near start" not in self.flaws:
            return
        rng = self._rng("drop near start")
        for kind in sorted(drops.SIDES, key=lambda kind: (kind not in self.flaws, rng.random())):
            if site := self._sites.near_start(drops.SIDES[kind], rng):
                self.flaws.add(kind)
                self.floor.add_drop(drops.Drop.drawn(kind, site, self._rng(kind)))
                return
        self.flaws.discard("drop near start")

    def _place_other_drops(self) -> None:
        placed = {drop.kind for drop in self.floor.drops}
        for kind, sides in drops.SIDES.items():
            if kind not in placed and (site := self._site(kind, sides, self._sites.for_hazard)):
                self.floor.add_drop(drops.Drop.drawn(kind, site, self._rng(kind)))

    def _place_props(self, goal: str) -> list[props.Prop]:
        pets = [pet for pet in props.PETS if pet.name != goal]  # a search for an absent dog must not meet one
        shapes: dict[Flaw, props.Shape] = {
            "lying person": props.LYING_PERSON,
            "pet": pets[self._rng("kind of pet").integers(len(pets))],
            "black cabinet": props.BLACK_CABINET,
            "low bar": props.LOW_BAR,
        }
        return [
            props.Prop(shape, site, self._rng(flaw))
            for flaw, shape in shapes.items()
            if (site := self._site(flaw, shape.sides, self._sites.for_hazard))
        ]
