"""The job: everything that decides the results of a run, apart from the code."""

import hashlib
import json
from dataclasses import asdict, dataclass, field

from objnav import Config
from objnav_sim.simulator.world import Masks


@dataclass(frozen=True)
class Job:
    config: Config
    split: str = "val"
    protocol: str = "habitat"
    masks: Masks = "oracle"
    noisy: bool = False
    size: tuple[int, int] = (640, 480)
    map_file: str | None = None
    pose_noise: float = field(default=0.0, kw_only=True)
    shadows: tuple[str, ...] = field(default=(), kw_only=True)
    """The settings of each shadow mapper."""
    rough: bool = field(default=False, kw_only=True)
    motion: str = field(default="lockstep", kw_only=True)
    inference_time: float = field(default=0.0, kw_only=True)

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()[:12]

    @property
    def setting(self) -> str:
        """A description of the conditions that runs must share to be compared."""
        words = [self.split, self.map_file, f"{self.protocol} protocol", f"{self.masks} masks"]
        words += ["noisy sensors" * self.noisy, "rough floors" * self.rough, "{}x{}".format(*self.size)]
        if self.motion != "lockstep":
            words.append(f"{self.motion} motion with {self.inference_time:g} s for inference")
        return ", ".join(filter(None, [*words, f"pose noise {self.pose_noise:g}" * bool(self.pose_noise)]))

    @property
    def agent(self) -> str:
        """The method, and each setting that is not the default."""
        usual = asdict(Config())
        changed = [
            f"{section}.{name}={value}"
            for section, values in asdict(self.config).items()
            for name, value in values.items()
            if value != usual[section][name] and name != "method"
        ]
        return " ".join([self.config.search.method, *changed])


@dataclass(frozen=True)
class EnduranceJob(Job):
    distance: float = field(default=1000.0, kw_only=True)
    """Metres to drive in each home."""
