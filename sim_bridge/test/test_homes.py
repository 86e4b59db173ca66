import pytest
import shapely

from objnav import Config
from objnav_sim.floor_plan import FloorPlan
from objnav_sim.homes.designed import HOMES
from objnav_sim.homes.names import load_home


@pytest.mark.parametrize("name", HOMES)
def test_every_home_has_goals_and_connected_rooms(name):
    scene = load_home(name)
    plan = FloorPlan(scene, Config().robot)
    floor = shapely.union_all([room.outline for room in scene.rooms])
    reached = [room.outline for room in scene.rooms if (plan.inside(room.outline) & plan.navigable).any()]
    assert len(set(scene.categories)) >= 3
    assert shapely.union_all(reached).area > 0.7 * floor.area
