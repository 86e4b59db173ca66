"""The YAML file that describes an ONNX model: its input, its outputs and its classes. See docs/models.md."""

import json
from dataclasses import asdict, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import PositiveFloat, PositiveInt

from objnav.core import limits, plugins
from objnav.core.categories import canonical
from objnav.core.errors import InputError, unknown_name
from objnav.core.schema import build, checked, read_yaml, setting
from objnav.core.storage import cache_dir

LAYOUTS = {
    ("logits", "nchw"): ("logits",),
    ("features", "nchw"): ("features",),
    ("instances", "yolo"): ("predictions", "prototypes"),
    ("instances", "mask_rcnn"): ("boxes", "labels", "scores", "masks"),
    ("boxes", "detr"): ("logits", "boxes"),
    ("boxes", "rt_detr"): ("logits", "boxes"),
    ("boxes", "yolo"): ("predictions",),
    ("embedding", "vector"): ("embedding",),
}
"""The tensors that each kind and layout of output consists of."""


@checked
class ImageInput:
    """The colour input, which the model gets as `(pixel / scale - mean) / std` in float32, channels first."""

    name: str
    size: tuple[PositiveInt, PositiveInt]
    resize: Literal["stretch", "letterbox", "fit"] = "stretch"
    channels: Literal["rgb", "bgr"] = "rgb"
    scale: PositiveFloat = 255.0
    mean: tuple[float, float, float] = (0.0, 0.0, 0.0)
    std: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1.0, 1.0, 1.0)
    batched: bool = True
    search_size: tuple[PositiveInt, PositiveInt] | None = None
    """A smaller `size` for a model that takes any. It is used in searches in which a verifier looks closely."""

    def __post_init__(self) -> None:
        limits.check_frame(*self.size, "input.size")
        limits.check_frame(*self.search_size or self.size, "input.search_size")


@checked
class DepthInput:
    """The depth input of an RGB-D model, which it gets as `(metres - mean) / std`, resized like the image."""

    name: str
    mean: float = 0.0
    std: PositiveFloat = 1.0


@checked
class Output:
    kind: Literal["logits", "instances", "boxes", "features", "embedding"]
    layout: str
    tensors: dict[str, str]
    min_score: float = setting(0.5, "Score, from 0 to 1, below which detections are dropped.", 0.0, 1.0)
    max_overlap: float = setting(0.7, "IoU above which the weaker of two boxes of one class is dropped.", 0.0, 1.0)
    head: Literal["head", "segmatron"] | None = None
    """The trained network that turns features into logits. With none, the model is only a backbone."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "layout", self.layout.lower())
        object.__setattr__(self, "tensors", {role.lower(): name for role, name in self.tensors.items()})
        if self.head and self.kind != "features":
            raise InputError(f"output.head needs the kind features, not {self.kind}")
        roles = LAYOUTS.get((self.kind, self.layout))
        if roles is None:
            raise unknown_name(f"layout of {self.kind}", self.layout, [b for a, b in LAYOUTS if a == self.kind])
        if set(self.tensors) != set(roles):
            raise InputError(f"output.tensors has {', '.join(self.tensors)} but {self.layout} needs {', '.join(roles)}")


@checked
class DetectorTrust:
    """How far a detector can be believed. The defaults are for one of which nothing is known, such as the caller's.

    The default range leaves two steps of 0.25 m beyond the 1.1 m from which an object must have been seen whole.
    """

    range: float = setting(1.6, "Only detections from within this many metres can make an object certain.", 1.2, 10.0)
    cut_off_weight: float = setting(
        1.0, "Weight of a miss of a likely object that the image's edge cuts off. A whole view has 1.", 0.0, 1.0
    )


DEFAULT_TRUST = DetectorTrust()


@checked
class Calibration:
    """The weights of a logistic model that turns evidence into the chance that a thing is what it is taken for."""

    bias: float = 0.0
    match: float = 0.5
    """The weight of the image-text model's log odds for the name against its rivals."""
    score: float = 0.0
    """The weight of the detector's score: its log odds in a photo, and its weighted mean for a mapped object."""
    views: float = 0.0
    """The weight of log(1 + n), for the number n of keyframes in which the thing was found."""


@checked
class Verifier:
    """The image-text model that gives a second opinion on a detector's finds, and how the two are combined."""

    model: str
    min_score: float = setting(1.0, "Score from which a detection below output.min_score is checked too.", 0.0, 1.0)
    photo: Calibration = Calibration(bias=0.5, match=0.25, score=1.0)
    object: Calibration = Calibration(bias=-1.6, match=0.6, score=2.7, views=0.45)

    def as_json(self) -> str:
        return json.dumps(asdict(self))


@lru_cache(maxsize=4)
def read_verifier(text: str) -> Verifier | None:
    """The verifier that `as_json` gave; None for no text."""
    return build(Verifier, json.loads(text), "the verifier") if text else None


@checked
class TextTower:
    """The half of an image-text model that embeds phrases. It takes token ids, int64 [1, length]."""

    file: Path
    tokenizer: Path
    vocabulary: Path
    """A file of embeddings that were made at export, so that common names need no inference."""
    input: str
    length: PositiveInt
    pad: int
    scale: PositiveFloat
    """The factor that turns a cosine similarity into a logit."""
    prompt: str = "a photo of a {}."
    cpu_file: Path | None = None
    calibration: Calibration = Calibration()
    """For a name that the detector has not given the object. Its `score` is that of the class that it has given."""


@checked
class Manifest:
    format: Literal[1]
    file: Path
    input: ImageInput
    output: Output
    classes: tuple[str | None, ...]
    """One name for each class index; null for an unused one."""
    ignore: tuple[str, ...] = ()
    """Classes that are no objects, such as wall and floor."""
    depth: DepthInput | None = None
    cpu_file: Path | None = None
    """A quantised copy that is used instead of `file` on the CPU."""
    obtain: str = field(default="put the ONNX file there")
    """What to tell a user who lacks the file."""
    trust: DetectorTrust = DEFAULT_TRUST
    verifier: Verifier | None = None
    text: TextTower | None = None
    """The text tower of an image-text model, whose image tower is `file`."""

    @property
    def files(self) -> list[Path]:
        text = (self.text.file, self.text.cpu_file, self.text.tokenizer, self.text.vocabulary) if self.text else ()
        return [file for file in (self.file, self.cpu_file, *text) if file]

    def check_detects(self, name: str) -> None:
        if not self.categories:
            raise InputError(f"the model {name} has no classes, so it can detect nothing")

    @property
    def names(self) -> list[str | None]:
        """The canonical name of each class index, or None where it is unused or ignored."""
        ignored = set(map(canonical, self.ignore))
        return [None if name is None or canonical(name) in ignored else canonical(name) for name in self.classes]

    @property
    def categories(self) -> list[str]:
        return sorted({name for name in self.names if name})


T = TypeVar("T", Manifest, TextTower)


def installed_models() -> dict[str, Path]:
    """Manifests by name, from the `manifests` folder of each package in the entry-point group `objnav.models`."""
    folders = [Path(plugins.load("model", name).__file__).parent / "manifests" for name in plugins.names("model")]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load_manifest(model: str) -> Manifest:
    """Read a manifest by name or path. Its files lie in the cache if it is installed, and beside it otherwise."""
    installed = installed_models()
    if model in installed:
        path, folder = installed[model], cache_dir() / "models"
    elif Path(model).suffix.lower() in (".yaml", ".yml"):
        path = Path(model).expanduser()
        folder = path.parent
        if not path.is_file():
            raise InputError(f"there is no model manifest at {path}")
    else:
        raise unknown_name("model", model, installed)
    manifest = read_yaml(Manifest, path)
    if (verifier := manifest.verifier) and verifier.model not in installed:
        manifest = replace(manifest, verifier=replace(verifier, model=str(path.parent / verifier.model)))
    return replace(_within(manifest, folder), text=manifest.text and _within(manifest.text, folder))


def _within(section: T, folder: Path) -> T:
    """A part of a manifest with its files in `folder`."""
    paths: dict[str, Any] = {name: folder / value for name, value in vars(section).items() if isinstance(value, Path)}
    return replace(section, **paths)


def obtain_model(model: str) -> Manifest:
    """Have the model's package make any missing files, if it has an `obtain`, and load the manifest."""
    path = installed_models().get(model)
    for package in plugins.load_all("model").values():
        if path and path.parents[1] == Path(package.__file__).parent and hasattr(package, "obtain"):
            package.obtain(model)
    manifest = load_manifest(model)
    if not manifest.file.is_file():
        raise InputError(f"the model file {manifest.file} is missing; {manifest.obtain}")
    if manifest.verifier and manifest.verifier.model != model:
        obtain_model(manifest.verifier.model)
    return manifest
