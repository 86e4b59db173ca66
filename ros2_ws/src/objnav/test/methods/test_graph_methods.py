import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from boxworld import BED, Box, Robot, observe, room, two_rooms

from objnav import Action, Agent, Config
from objnav.core.categories import GOALS
from objnav.core.config import LearnedConfig
from objnav.core.geometry import Pose
from objnav.core.stamped import Stamped
from objnav.exploration.recent_map import RecentMap
from objnav.inference.network import Network
from objnav.mapping.filters import above_threshold
from objnav.methods.sea.atlas import Atlas, Relations, load_atlas, load_encoder
from objnav.methods.sea.encoder import IMAGE_SIZE, OBJECT_SIZE, PLACES, Encoder, Encoding, SeenObject
from objnav.methods.sea.explore import AtlasExplore
from objnav.methods.sea.graph import SemanticGraph
from objnav.methods.sea.localise import localise, recogniser
from objnav.perception.detection_frame import DetectionFrame
from objnav.recording.episode_log import EpisodeLog


@pytest.fixture(scope="module")
def encoder():
    return load_encoder(LearnedConfig())


def panorama(encoder, spot, place, *objects):
    """Objects are a class, a number for their look, and perhaps a score."""
    seen = (SeenObject(name, *score or [1.0], np.eye(OBJECT_SIZE)[look]) for name, look, *score in objects)
    return Encoding(np.eye(IMAGE_SIZE)[spot], encoder.centres[place], tuple(seen))


def graph_of(encoder, *panoramas):
    graph = SemanticGraph(encoder)
    for each in panoramas:
        graph.add(panorama(encoder, *each))
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sea", "vlv"])
def test_a_graph_method_turns_once_round_and_then_finds_the_bed_in_the_next_room(method):
    agent, robot = Agent(method), Robot([*two_rooms(), BED])
    assert robot.search(agent, "bed").found and BED.distance(*robot.pose[:2]) < 1.0 and robot.collisions == 0
    assert {(d.skill, d.offer.action) for d in agent.decisions[:11]} == {(method, Action.LEFT)}


@pytest.mark.parametrize("method", ["sea", "vlv"])
@pytest.mark.slow
def test_a_graph_method_gives_a_closed_room_up(method):
    assert "nothing is left" in Robot(room(-2, -1.5, 2, 1.5)).search(Agent(method), "bed").reason


@pytest.mark.parametrize("method", ["sea", "vlv", "pirlnav"])
def test_without_colour_or_weights_there_is_an_error_and_no_move(method, tmp_path):
    with pytest.raises(RuntimeError, match=f"there is no {method}.onnx"):
        Agent(method, Config().changed([f"learned.weights={tmp_path}"]))
    agent, observation = Agent(method), replace(observe(two_rooms()), rgb=None)
    agent.reset("bed")
    if method == "pirlnav":
        assert agent.act(observation) is Action.STOP and "has no rgb" in agent.outcome.reason
    else:
        with pytest.raises(ValueError, match="has no rgb"):
            agent.act(observation)


@pytest.mark.parametrize("turns", [2, 7])
def test_vlv_hops_a_metre_and_a_half_towards_the_view_with_the_highest_value(monkeypatch, turns):
    values = iter(np.eye(12)[turns].tolist() + [0.0] * 99)
    monkeypatch.setattr(Network, "run", lambda *_, **inputs: [np.full(6, next(values))])
    agent, robot = Agent("vlv", Config().changed(["search.max_steps=28"])), Robot(room(-9, -9, 9, 9))
    robot.search(agent, "bed")
    assert robot.pose.distance_to(Pose(0, 0, turns * np.pi / 6).moved(1.5)) < 0.35


def test_vlv_does_not_turn_to_the_walls_of_a_corridor_or_to_the_way_that_it_came():
    agent, robot = Agent("vlv", Config().changed(["search.max_steps=60"])), Robot(room(-0.6, -0.6, 20, 0.6))
    robot.search(agent, "bed")
    assert robot.pose.x > 7


@pytest.mark.parametrize("side", [1, -1])
def test_sea_goes_to_the_side_whose_place_leads_to_the_goals(monkeypatch, side):
    kitchen, hall = np.eye(PLACES)[:2]
    monkeypatch.setattr(AtlasExplore, "_places_at", lambda _, point, *__: hall if side * point[1] > 0 else kitchen)
    monkeypatch.setattr(Relations, "promise", lambda *_: hall)
    walls = [Box(-0.9, -20, -0.8, 20), Box(0.8, -20, 0.9, 20)]
    agent, robot = Agent("sea", Config().changed(["search.max_steps=28"])), Robot(walls, Pose(0, 0, np.pi / 6))
    robot.search(agent, "bed")
    assert side * robot.pose.y > 2


def test_an_object_tells_of_a_subgoal_beside_it_and_not_of_one_behind_a_wall(monkeypatch):
    asked, places_at, most_important = [], AtlasExplore._places_at, Relations.most_important

    def probing(skill, point, view, situation):
        for probe in ((2.0, 0.2), (3.6, -1.0)):
            places_at(skill, np.array(probe), None, situation)
        return places_at(skill, point, view, situation)

    monkeypatch.setattr(AtlasExplore, "_places_at", probing)
    monkeypatch.setattr(Relations, "most_important", lambda r, names: most_important(r, asked.append([*names]) or []))
    agent = Agent("sea", Config().changed(["search.max_steps=13", "mapping.threshold=0.5"]))
    Robot([*two_rooms(), Box(2.2, -1.3, 2.8, -0.7, top=0.6, category="toilet")]).search(agent, "bed")
    assert asked[:2] == [["toilet"], []]


@pytest.mark.parametrize(("place", "score", "stops"), [(0, 0.58, True), (1, 0.58, False), (1, 1.0, True)])
def test_sea_stops_at_a_weak_detection_only_in_a_place_where_the_goal_is_expected(monkeypatch, place, score, stops):
    monkeypatch.setattr(Relations, "places_given", lambda *_: np.eye(PLACES)[0])
    monkeypatch.setattr(Encoder, "place_chances", lambda *_: np.eye(PLACES)[place])

    def see(boxes, pose):
        return replace(seen := observe(boxes, pose), masks={"bed": score * seen.masks["bed"].astype(np.float32)})

    agent = Agent("sea", Config().changed(["search.max_steps=30", "search.min_support=1"]))
    outcome = Robot([*room(-1, -2, 4, 2), Box(2.5, -0.7, 4, 0.7, top=0.55, category="bed")]).search(agent, "bed", see)
    assert outcome.found == stops


def test_the_recent_map_forgets_what_it_has_not_seen_for_its_number_of_frames():
    recent, boxes, known = RecentMap(10, above_threshold, Config()), room(-3, -3, 3, 3), []
    for frame in range(12):
        snapshot = recent.add(DetectionFrame(observe(boxes, (0, 0, 0 if frame < 1 else np.pi)))).map
        known.append(snapshot.frame.points(snapshot.known)[:, 0].max() > 2)
    assert known == [True] * 10 + [False] * 2


def test_the_graph_closes_loops_and_merges_objects_by_look_and_class(encoder):
    graph = graph_of(
        encoder,
        (0, 3, ("chair", 0, 0.6)),
        (0, 3, ("chair", 1)),
        (1, 4, ("chair", 0, 0.9), ("couch", 0)),
        (2, 4),
        (0, 3),
    )
    assert graph.places == [3, 4, 4] and graph.links == {(0, 1), (1, 2), (0, 2)} and graph.current == 0
    assert [(found.category, found.score) for found in graph.objects] == [("chair", 0.9), ("chair", 1), ("couch", 1)]
    assert graph.categories_at(0) == ["chair", "chair"] and graph.place_links() == {(3, 4), (4, 3)}


@pytest.fixture
def relations(encoder):
    homes = [
        [graph_of(encoder, (0, 0, ("chair", 0)), (1, 1, ("chair", 1)), (2, 2, ("bed", 0)))],
        [graph_of(encoder, (0, 0, ("bed", 0)), (1, 2, ("bed", 1)), (2, 1)), graph_of(encoder, (0, 2, ("bed", 0)))],
        [graph_of(encoder, (0, 0), (1, 1)), graph_of(encoder, (0, 2))],
    ]
    return Relations(Atlas.of(homes, encoder))


def test_the_atlas_follows_the_papers_equations_and_no_link_is_certain_or_impossible(relations):
    never, once, twice = relations.reachability[3, 4], relations.reachability[0, 2], relations.reachability[0, 1]
    assert 0 < never < once < twice < 0.6 and relations.reachability[1, 2] == twice
    assert relations.places_given("bed")[:3] == pytest.approx([0.25, 0, 0.75], abs=1e-6)
    assert relations.likeliest_place("bed") == 2 and relations.most_important(["chair", "bed", "oven"]) == "bed"
    assert relations.chances_to(2)[:3] == pytest.approx([max(once, twice**2), twice, 1])
    assert relations.promise("bed")[:3] == pytest.approx([1 / 3, twice, 1])


def test_the_installed_atlas_tells_places_apart_for_every_goal():
    relations = Relations(load_atlas(LearnedConfig()))
    assert all(np.median(relations.promise(goal)) < 0.6 for goal in GOALS)


def test_a_place_that_lacks_the_goal_gives_way_to_the_next_and_a_link_found_counts(relations):
    before = relations.chances_to(2)[3]
    relations.note_object(2, "bed", -12)
    relations.note_link(3, 2)
    assert relations.likeliest_place("bed") == 0 and relations.chances_to(2)[3] == pytest.approx(before + 0.1)


@pytest.mark.parametrize("update", [True, False])
def test_a_search_updates_its_own_copy_of_the_atlas_unless_told_not_to(monkeypatch, update):
    noted = []
    monkeypatch.setattr(Relations, "note_object", lambda _, *change: noted.append(change[1:]))
    agent = Agent("sea", Config().changed([f"learned.update_atlas={update}", "search.max_steps=13"]))
    Robot(two_rooms()).search(agent, "bed")
    assert noted == [("bed", -2)] * update


@pytest.mark.slow
def test_a_refuted_object_is_known_again_by_its_look_once_the_map_has_forgotten_it(monkeypatch):
    look = SeenObject("bed", 1.0, np.eye(OBJECT_SIZE)[0])
    encode = Encoder.encode
    monkeypatch.setattr(Encoder, "encode", lambda *given: replace(encode(*given), objects=(look,)))
    fake = Box(3.5, -0.5, 4, 0.5, top=0.6, category="bed")

    def see(boxes, pose):
        return observe([*boxes, fake if fake.distance(*pose[:2]) > 1.8 else replace(fake, category=None)], pose)

    agent = Agent("sea", Config().changed(["learned.local_frames=24", "search.max_steps=150"]))
    assert not Robot(room(-6, -1.5, 4.2, 1.5)).search(agent, "bed", see=see).found
    approaches = [decision for decision in agent.decisions if decision.skill == "approach"]
    later = [decision.offer.action for decision in approaches if decision.step >= 40]
    assert len(approaches) - len(later) > 5 and len(later) <= 3 and Action.FORWARD not in later


def test_the_localiser_finds_the_nodes_of_two_images(encoder):
    graph = graph_of(encoder, *((spot, spot) for spot in range(5)))
    apart, same = (localise(graph, panorama(encoder, 1, 1), panorama(encoder, n, n), LearnedConfig()) for n in (3, 1))
    assert apart[:2] == (1, 3) and same.distance < apart.distance


def test_the_graph_closes_a_loop_by_the_localiser_unless_told_to_use_the_cosine(encoder, monkeypatch):
    ran, run = [], Network.run
    monkeypatch.setattr(Network, "run", lambda network, **inputs: ran.append([*inputs]) or run(network, **inputs))
    for is_wanted in (False, True):
        graph, recognise = graph_of(encoder, (0, 0), (1, 1)), recogniser(encoder, LearnedConfig(localiser=is_wanted))
        assert [graph.add(panorama(encoder, spot, spot), recognise) for spot in (0, 5)] == [0, 2]
        assert any("queries" in names for names in ran) == is_wanted


@pytest.mark.slow
def test_an_atlas_is_built_from_logs_drawn_and_used(command, tmp_path, paint_manifest):
    log = EpisodeLog(tmp_path, "bed", "default")
    for step in range(12):
        log.add_frame(Stamped(observe([*two_rooms(), BED], (2 + step / 4, 1.2, -0.6)), step * 10**9 + 1, "odom"))
    (tmp_path / "config.yaml").write_text(f"perception: {{model: {paint_manifest}}}")
    assert command("atlas", log.path, "--config", tmp_path / "config.yaml", "--out", tmp_path)[0] == 0
    atlas = load_atlas(LearnedConfig(atlas=str(tmp_path / "atlas.json")))
    assert atlas.homes == 1 and atlas.categories == ("bed",) and np.sum(atlas.objects) >= 1
    assert (tmp_path / "atlas.png").read_bytes().startswith(b"\x89PNG")


def test_a_shuffled_atlas_keeps_the_numbers_and_loses_their_places(command, tmp_path):
    assert command("atlas", "--shuffle", 1, "--out", tmp_path)[0] == 0
    shipped, shuffled = (load_atlas(LearnedConfig(atlas=path)) for path in ("", str(tmp_path / "atlas.json")))
    assert shuffled.objects != shipped.objects and (np.sort(shuffled.objects, 0) == np.sort(shipped.objects, 0)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"encoder": "0"}, "build it again"), ({"format": 2}, "format"), ({"joined": []}, "16 rows")],
)
def test_an_atlas_that_does_not_fit_is_refused(tmp_path, change, message):
    stored = json.loads((files("objnav_models") / "weights" / "atlas.json").read_text())
    (tmp_path / "atlas.json").write_text(json.dumps(stored | change))
    with pytest.raises(ValueError, match=message):
        Agent("sea", Config().changed([f"learned.atlas={tmp_path / 'atlas.json'}"]))
