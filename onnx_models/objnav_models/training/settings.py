"""What a training run can be told. Each network's recipe has its own defaults."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from objnav.core.errors import InputError
from objnav.core.schema import build, checked, setting
from objnav.core.yaml_files import read_mapping


@checked
class Settings:
    steps: int = setting(
        0, "Number of samples or actions over all processes. With 0, the untrained network is exported.", 0, 1e13
    )
    seed: int = setting(0, "Random seed, from which each process derives its own.", 0, 2**31)
    homes: int = setting(150, "Number of homes of the train split to use.", 1, 1000)
    zoned: bool = setting(True, "Whether the homes are those with believable adjacency, of train-zoned and val-zoned.")
    width: int = setting(16, "Number of channels of the first layer. The other layers scale with it.", 2, 512)
    batch: int = setting(32, "Number of samples in a batch, or of PPO environments, in each process.", 1, 65536)
    learning_rate: float = setting(1e-3, "Initial learning rate. It falls linearly to a tenth.", 0.0, 1.0)
    threads: int = setting(1, "Number of CPU threads in each process.", 1, 256)
    trials: int = setting(300, "Number of trials on val for each figure of the card.", 1, 100_000)
    horizon: int = setting(32, "Number of actions of each environment in a PPO rollout.", 1, 4096)
    epochs: int = setting(2, "Number of passes over each PPO rollout.", 1, 100)
    minibatches: int = setting(4, "Number of minibatches into which PPO splits the environments.", 1, 1024)
    discount: float = setting(0.97, "Discount factor of future rewards (gamma).", 0.0, 1.0)
    entropy: float = setting(0.01, "Weight of PPO's entropy bonus.", 0.0, 1.0)
    imitation: float = setting(
        1.0, "Initial weight of PPO's loss for imitating the planner. It falls linearly to 0.", 0.0, 100.0
    )
    quorum: float = setting(
        0.6, "Share of DD-PPO's processes that must finish a rollout before the rest are cut short.", 0.0, 1.0
    )
    colour: bool = setting(False, "Whether skillfusion also takes the frozen backbone's features of colour.")
    colour_homes: int = setting(
        1000, "Number of its homes in which skillfusion sees colour. In the rest it learns to do without.", 1, 1000
    )
    scores: bool = setting(False, "Whether skillfusion also takes the detector's score of the goal's mask.")
    context: bool = setting(
        False, "Whether fse sees the context classes and each frontier's distance and size, in place of its rank."
    )
    spatial: bool = setting(
        False, "Whether segmatron starts from the trained head, learns its step size and adapts a 3 x 3 layer too."
    )
    forward_value: bool = setting(
        False, "Whether a view's value for vlv is that of driving forward, and not of the best move."
    )
    ranges: bool = setting(False, "Whether pirlnav also takes a range scan from depth, and the cells it has visited.")
    frontier_map: bool = setting(True, "Whether fse sees the frontiers' channels. False is an ablation.")
    videos: str = setting("", "Folder of tour videos from which vlv learns. If empty, tours are simulated.")
    weights: str = setting(
        "",
        "Folder of the sea.onnx for which the localiser is trained, or of the head.onnx from which segmatron starts. If"
        " empty, the installed ones are used.",
    )

    def __post_init__(self) -> None:
        if self.minibatches > self.batch:
            raise InputError(f"minibatches is {self.minibatches}; it must be at most batch, {self.batch}")

    def split(self, name: str) -> str:
        """The split that stands for `train` or `val`."""
        return f"{name}-zoned" if self.zoned else name

    def changed(self, file: Path | None, assignments: Iterable[str]) -> "Settings":
        given = [*(read_mapping(file) if file else {}).items(), *(each.partition("=")[::2] for each in assignments)]
        values = asdict(self) | {str(key).lower(): value for key, value in given}
        return build(Settings, values, file or "training settings")
