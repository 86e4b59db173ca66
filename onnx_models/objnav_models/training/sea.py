"""SEA's three encoders, trained contrastively on panoramas, and its place clusters (section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from scipy.cluster.vq import kmeans2
from torch import Tensor, nn
from torch.nn import functional

from objnav.core.categories import GOALS
from objnav.methods.sea import encoder
from objnav.methods.sea.encoder import CELLS, OBJECTS, PLACE_SIZE, PLACES, SAME, SEA, TEMPERATURE, object_rows
from objnav.perception.backbone import VIEW
from objnav_models.training.graphs import write_atlas
from objnav_models.training.layers import cells_of
from objnav_models.training.recipe import Learner, Lessons, Recipe
from objnav_models.training.settings import Settings
from objnav_sim.training_envs.feature_cache import HEADINGS, FeatureCache, feature_caches

_NEAR = 1.0  # m within which two panoramas are of one spot
_FAR = 2.0  # m beyond which they are of different spots
_SHARPNESS = 15.0  # slope of the loss round the threshold `SAME`
_PER_HOME = 8  # pairs of panoramas from each home in a batch
_CLUSTERING_PERIOD = 100  # updates


class SeaNetwork(nn.Module):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        width = settings.width

        def head(inputs: int, size: int) -> nn.Module:
            return nn.Sequential(nn.Linear(inputs, 2 * width), nn.ELU(), nn.Linear(2 * width, size))

        self.cell = nn.Sequential(nn.Dropout(0.1), nn.Linear(VIEW[0], width), nn.ELU())
        self.image = head(VIEW[1] * width, encoder.IMAGE_SIZE)
        self.look = head(2 * width, encoder.OBJECT_SIZE)
        self.place = head(VIEW[1] * width + len(GOALS) + encoder.OBJECT_SIZE, PLACE_SIZE)
        self.register_buffer("centres", functional.normalize(torch.randn(PLACES, PLACE_SIZE), dim=1))

    def forward(self, features: Tensor, objects: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Encode views [N, ...]. Only the six goals bear on the place, as only they are known to every detector."""
        cells, shares, goals = self.cell(cells_of(features)), objects[..., :CELLS], objects[..., CELLS:-1]
        rows = cells.reshape(-1, *VIEW[1:], cells.size(-1)).mean(dim=2).flatten(1)
        under = shares / (shares.sum(dim=2, keepdim=True) + 1e-6) @ cells
        around = cells.mean(dim=1, keepdim=True).expand(-1, OBJECTS, -1)
        embeddings = functional.normalize(self.look(torch.cat([under, around], dim=2)), dim=2)
        held = (goals.sum(dim=2, keepdim=True) * embeddings).mean(dim=1)
        return self.image(rows), self.place(torch.cat([rows, goals.amax(dim=1), held], dim=1)), embeddings

    def exported(self, features: Tensor, objects: Tensor) -> tuple[Tensor, ...]:
        image, place, embeddings = self(features, objects)
        return (
            image,
            place,
            embeddings,
            self.centres + 0 * place[:, None],
        )  # the tracer drops the name of a constant output


@dataclass
class _Panoramas:
    """A batch of pairs of nearby panoramas from a few homes. The second of a pair follows the first."""

    features: Tensor
    objects: Tensor
    instances: Tensor
    """[N, HEADINGS, OBJECTS] a number for each object in each home, or -1."""
    kinds: Tensor
    """[N, HEADINGS, OBJECTS] a number for each object's class."""
    distances: Tensor
    """[N, N] distances in metres; inf between homes, and greater than `_FAR` through walls."""
    rooms: Tensor
    homes: Tensor


@cache
def _objects(feature_cache: FeatureCache) -> tuple[np.ndarray, np.ndarray]:
    """For each view the tensor `objects`, and the numbers of its objects."""
    rows, numbers = [], np.zeros((len(feature_cache.features), OBJECTS), int)
    for view, row in enumerate(numbers):
        chosen, tensor = object_rows(
            (shown.category, shown.number, shown.shares) for shown in feature_cache.nearby(view)
        )
        row[: len(chosen)] = [number for _, number, _ in chosen]
        rows.append(tensor)
    return np.array(rows), numbers


def _draw(homes: Sequence[FeatureCache], count: int, rng: np.random.Generator, device: torch.device) -> _Panoramas:
    parts, distances = [], torch.full((count * _PER_HOME * 2,) * 2, torch.inf)
    for index in range(count):
        feature_cache, places = homes[number := int(rng.integers(len(homes)))], []
        for first in rng.integers(len(feature_cache.places), size=_PER_HOME):
            places += [first, rng.choice(np.flatnonzero(_distances(feature_cache)[first] < _NEAR))]
        block = slice(index * len(places), (index + 1) * len(places))
        distances[block, block] = torch.from_numpy(_distances(feature_cache)[np.ix_(places, places)])
        views = np.array(places)[:, None] * HEADINGS + np.arange(HEADINGS)
        rows, numbers = (table[views] for table in _objects(feature_cache))
        instances, kinds = (
            np.where(numbers, 256 * number + numbers, -1),
            np.array(["", *feature_cache.scene.categories]),
        )
        rooms = np.array(feature_cache.rooms)[places]
        parts.append(
            (feature_cache.features[views], rows, instances, kinds[numbers], rooms, np.full(len(places), number))
        )
    features, rows, instances, kinds, rooms, numbers = (np.concatenate(part) for part in zip(*parts, strict=True))
    kinds, rooms = (np.unique(names, return_inverse=True)[1].reshape(names.shape) for names in (kinds, rooms))
    distances[torch.from_numpy(numbers[:, None] == numbers) & distances.isinf()] = (
        torch.nan
    )  # a home that was drawn twice
    arrays = features, rows, instances, kinds, distances, rooms, numbers
    return _Panoramas(*(torch.as_tensor(array, device=device) for array in arrays))


@cache
def _distances(feature_cache: FeatureCache) -> np.ndarray:
    places, home = feature_cache.places, feature_cache.scene
    hidden = np.array([home.frame.crosses(home.walls, place[None], places) for place in places])
    return np.linalg.norm(places[:, None] - places, axis=2).astype(np.float32) + np.float32(_FAR) * hidden


def _encode(network: nn.Module, batch: _Panoramas, kept: Tensor | None = None) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Embed each panorama's image and place from the views that are `kept`, each view's place, and each object."""
    shape = batch.features.shape[:2]
    image, place, embeddings = (
        t.unflatten(0, shape) for t in network(*(t.flatten(0, 1) for t in (batch.features, batch.objects)))
    )
    weights = 1.0 if kept is None else kept[..., None]
    image, whole = (functional.normalize((views * weights).sum(dim=1), dim=1) for views in (image, place))
    return image, whole, functional.normalize(place, dim=2), embeddings


def _image_pairs(image: Tensor, batch: _Panoramas) -> tuple[Tensor, Tensor]:
    """The cosines of pairs that should match, and of pairs from one home that should not."""
    alike, others = image @ image.T, ~torch.eye(len(image), dtype=torch.bool, device=image.device)
    return alike[(batch.distances < _NEAR) & others], alike[(batch.distances > _FAR) & batch.distances.isfinite()]


def _object_pairs(embeddings: Tensor, batch: _Panoramas) -> tuple[Tensor, Tensor]:
    """The cosines of pairs of views of one object, and of pairs of different objects of one class."""
    shown = (batch.instances.flatten() >= 0).nonzero()[:, 0]
    shown = shown[:: 1 + len(shown) // 500]
    embeddings, instances, kinds = (
        embeddings.flatten(0, 2)[shown],
        batch.instances.flatten()[shown],
        batch.kinds.flatten()[shown],
    )
    alike, same = embeddings @ embeddings.T, instances[:, None] == instances
    return alike[same.triu(1)], alike[(~same & (kinds[:, None] == kinds)).triu(1)]


def _threshold_loss(same: Tensor, other: Tensor) -> Tensor:
    """A loss that pushes matching pairs above the paper's threshold, and the others below it."""
    margins = (_SHARPNESS * (SAME - same), _SHARPNESS * (other - SAME))
    return sum(functional.softplus(margin).sum() / max(len(margin), 1) for margin in margins)


def _contrast(places: Tensor, positive: Tensor) -> Tensor:
    itself = torch.eye(len(places), dtype=torch.bool, device=places.device)
    chances, positive = (
        (places @ places.T / TEMPERATURE).masked_fill(itself, -1e4).log_softmax(dim=1),
        positive & ~itself,
    )
    return -((chances * positive).sum(dim=1) / positive.sum(dim=1).clamp(min=1)).mean()


def teach(learner: Learner) -> Lessons:
    """Train the encoders.

    Some panoramas lose views, as those from a log do. Each view learns its panorama's cluster.
    """
    settings, rng, device = learner.settings, np.random.default_rng(learner.seed), learner.team.device
    homes, network, recent = feature_caches(settings.split("train"), settings.homes), learner.shared, []
    centres = learner.network.centres
    while True:
        batch = _draw(homes, max(1, settings.batch // (2 * _PER_HOME)), rng, device)
        counts = rng.choice([HEADINGS, HEADINGS, 8, 5], (len(batch.rooms), 1))
        kept = torch.as_tensor((np.arange(HEADINGS) + rng.integers(HEADINGS, size=counts.shape)) % HEADINGS < counts)
        image, place, views, embeddings = _encode(network, batch, kept.to(device))
        recent.append(place.detach().cpu().numpy())
        if len(recent) == _CLUSTERING_PERIOD:
            points, recent = np.concatenate(recent), []
            means = kmeans2(points, PLACES, minit="++", seed=0)[0]
            centres.copy_(functional.normalize(torch.from_numpy(means), dim=1))
        clusters = (place @ centres.T).argmax(dim=1)
        losses = {
            "image": _threshold_loss(*_image_pairs(image, batch)),
            "object": _threshold_loss(*_object_pairs(embeddings, batch)),
            "room": _contrast(place, batch.rooms[:, None] == batch.rooms),
            "near": 0.3 * _contrast(place, batch.distances < _NEAR),
            "cluster": 0.1
            * functional.cross_entropy(
                views.flatten(0, 1) @ centres.T / TEMPERATURE, clusters.repeat_interleave(HEADINGS)
            ),
        }
        learner.descend(sum(losses.values()))
        yield len(image), {f"{name} loss": [loss.item()] for name, loss in losses.items()}


@torch.no_grad()
def assess(network: nn.Module | None, settings: Settings) -> dict[str, list[float]]:
    """Measure the encoders. Pairs that should match and pairs that should not count equally, so chance is a half."""
    homes, rng = feature_caches(settings.split("val"), settings.homes), np.random.default_rng(0)
    results: dict[str, list[float]] = {"Images: told right": [], "Objects: told right": [], "Places: same room": []}
    images, objects, rooms = results.values()
    torch.manual_seed(0)
    for _ in range(settings.trials):
        batch = _draw(homes, 4, rng, torch.device("cpu"))
        image, place, _, embeddings = _encode(network or _at_random, batch)
        for scores, (same, other) in (
            (images, _image_pairs(image, batch)),
            (objects, _object_pairs(embeddings, batch)),
        ):
            scores += [float((same > SAME).float().mean() + (other <= SAME).float().mean()) / 2] * bool(
                len(same) * len(other)
            )
        nearest = (place @ place.T).masked_fill(batch.homes[:, None] == batch.homes, -2).argmax(dim=1)
        rooms.append(float((batch.rooms[nearest] == batch.rooms).float().mean()))
    return results


def _at_random(features: Tensor, objects: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    count = len(features)
    return torch.randn(count, 2), torch.randn(count, 2), functional.normalize(torch.randn(count, OBJECTS, 2), dim=2)


_SETTINGS = Settings(steps=100_000, homes=24, width=64, batch=64, learning_rate=2e-3, trials=100)
RECIPE = Recipe(SEA, _SETTINGS, SeaNetwork, teach, assess, finish=write_atlas)
