import pytest

from objnav import Config
from objnav.core.errors import InputError
from objnav_sim.evaluation.reliability import reliability, reliability_plot
from objnav_sim.homes.names import load_home
from objnav_sim.homes.painted import PAINTS
from objnav_sim.homes.small_things import SMALL_KINDS
from objnav_sim.simulator.episodes import AbsentEpisode, Episode, NoEpisodeError
from objnav_sim.simulator.labels import colour_of, goal_name, instances_of
from objnav_sim.simulator.world import World


@pytest.fixture(scope="module")
def flat():
    return World(load_home("two-bedroom-painted"), Config().robot, (32, 32))


def test_a_goal_has_one_spelling():
    assert [*map(goal_name, ("the Sofas", "a gray washer", "fridge"))] == [
        "couch",
        "grey washing machine",
        "refrigerator",
    ]
    with pytest.raises(InputError, match="not whether one is wooden"):
        goal_name("wooden chair")


def test_a_colour_picks_some_of_a_kind(flat):
    chairs, red = (instances_of(flat.scene, goal) for goal in ("chair", "red chair"))
    assert {colour_of(flat.scene, number) for number in chairs} == set(PAINTS) and set() < set(red) < set(chairs)
    assert len(Episode(flat, "the red chair", 0).footprint) < len(Episode(flat, "chair", 0).footprint) / 2


def test_a_search_for_what_is_absent_succeeds_by_claiming_nothing(flat):
    episode = AbsentEpisode(flat, "bicycle", 0)
    assert episode.judge(claimed=False).success and not episode.judge(claimed=True).success
    assert Episode(flat, "washing machine", 0).shortest_path > 1
    for make, goal in ((Episode, "bicycle"), (AbsentEpisode, "washing machine")):
        with pytest.raises(NoEpisodeError):
            make(flat, goal, 0)


@pytest.mark.slow
def test_small_things_lie_on_tables():
    scene = load_home("val-1")
    numbers = [number for kind in SMALL_KINDS for number in instances_of(scene, goal_name(kind))]
    bottoms = [min(m.triangles[..., 2].min() for m in scene.meshes if m.instance == number) for number in numbers]
    assert bottoms and all(0.25 < bottom < 0.9 for bottom in bottoms)


def test_reliability_compares_confidence_with_the_share_that_is_right():
    records = [{"candidates": [(0.1, False), (0.9, True)]}, {"candidates": [(0.95, False)]}, {}]
    assert [(round(mean, 3), share.mean, count) for mean, share, count in reliability(records)] == [
        (0.1, 0, 1),
        (0.925, 0.5, 2),
    ]
    assert reliability_plot(records).startswith(b"\x89PNG") and reliability_plot([{}]) is None
