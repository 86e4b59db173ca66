"""What each kind of room holds."""

from collections.abc import Callable

import shapely

from objnav_sim.homes.furnisher import Furnisher

Recipe = Callable[[Furnisher, shapely.Polygon], None]


def along_walls(**chances: float) -> Recipe:
    def recipe(furnisher: Furnisher, room: shapely.Polygon) -> None:
        for kind, chance in chances.items():
            if furnisher.rng.random() < chance:
                furnisher.by_wall(kind.replace("_", " "), room)

    return recipe


def bed(furnisher: Furnisher, room: shapely.Polygon) -> None:
    furnisher.by_wall("bed", room)


def couch(furnisher: Furnisher, room: shapely.Polygon) -> None:
    if placed := furnisher.by_wall("couch", room):
        furnisher.beside("coffee table", placed, 0, 0.4)


def topped_sideboard(kind: str, chance: float = 1.0) -> Recipe:
    def recipe(furnisher: Furnisher, room: shapely.Polygon) -> None:
        if furnisher.rng.random() < chance and (placed := furnisher.by_wall("sideboard", room)):
            furnisher.on_top(kind, placed)

    return recipe


def table(seat: str) -> Recipe:
    def recipe(furnisher: Furnisher, room: shapely.Polygon) -> None:
        if placed := furnisher.in_the_open("table", room, clearance=0.7):
            model = furnisher.choose(seat)
            for side in (0, 2, 1, 3)[: furnisher.rng.integers(2, 5)]:
                furnisher.beside(seat, placed, side, 0.06, model)

    return recipe


def desk(furnisher: Furnisher, room: shapely.Polygon) -> None:
    if placed := furnisher.by_wall("desk", room):
        furnisher.beside("chair", placed, 0, 0.08)


def clutter(furnisher: Furnisher, room: shapely.Polygon) -> None:
    for kind in ("box", "stool", "bin"):
        if furnisher.rng.random() < room.area / 70:
            furnisher.in_the_open(kind, room)


_LIVING = (couch, topped_sideboard("tv"), along_walls(potted_plant=1, armchair=0.4, shelves=0.7, lamp=0.6))
_KITCHEN = along_walls(sink=1, cooker=1, fridge=1, cabinet=1, bin=0.7)
_FLOWERS = topped_sideboard("flowers", 0.5)

RECIPES: dict[str, tuple[Recipe, ...]] = {
    "living room": _LIVING,
    "bedroom": (bed, along_walls(nightstand=1, wardrobe=0.9, stool=0.3, lamp=0.3), topped_sideboard("tv", 0.1)),
    "bathroom": (along_walls(toilet=1, washbasin=1, bath=0.7, bidet=0.3),),
    "kitchen": (_KITCHEN, table("stool")),
    "study": (desk, along_walls(shelves=1, potted_plant=0.2, bench=0.3)),
    "dining room": (table("chair"), _FLOWERS),
    "store": (along_walls(shelves=1, box=1, wardrobe=0.5, stool=0.5),),
    "utility room": (along_walls(washer=1, washbasin=0.6, cabinet=0.7, bin=1),),
    "hall": (along_walls(bench=0.6, lamp=0.4),),
    "open plan": (*_LIVING, _KITCHEN, table("chair"), desk, _FLOWERS),
    "floor": (
        bed,
        couch,
        topped_sideboard("tv"),
        along_walls(toilet=1, potted_plant=1, chair=1, bench=1, bidet=1),
        _FLOWERS,
    ),
}
"""`floor` is all of a home raised from a map, whose rooms have no names."""
