import inspect
import os
import socket
import subprocess
import sys
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from boxworld import Box, Robot, two_rooms
from gymnasium import spaces
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from objnav import Agent, Config
from objnav.inference.network import Network
from objnav.perception.heads import FEATURES, FRAMES, Head
from objnav_models.training import ppo, segmatron, skillfusion
from objnav_models.training.command import NETWORKS
from objnav_models.training.onnx_file import export
from objnav_models.training.recipe import Learner
from objnav_models.training.settings import Settings
from objnav_models.training.team import Team

pytestmark = pytest.mark.slow

TINY = [f"--set={each}" for each in ("homes=1", "trials=1", "width=4", "batch=4", "horizon=8", "zoned=false")]
TINY += ["--set=colour=false"]


class Cue(gymnasium.Env):
    """Pays for repeating, two steps later, the cue of the first step. The third action pays most, and is masked."""

    action_space = spaces.Discrete(3)
    observation_space = spaces.Dict(cue=spaces.Box(-1, 1, (1,)), allowed=spaces.Box(0, 1, (3,), np.int8))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.cue, self.steps = int(self.np_random.integers(2)), 0
        return self.show(2 * self.cue - 1), {"teacher": -1}

    def step(self, action):
        self.steps += 1
        reward = 5.0 if action == 2 else float(self.steps == 3 and action == self.cue)
        info = {"teacher": -1} | ({"score": {"right": reward}} if self.steps == 3 else {})
        return self.show(0), reward, self.steps == 3, False, info

    def show(self, cue):
        return {"cue": np.float32([cue]), "allowed": np.int8([1, 1, 0])}


class Memory(torch.nn.Module):
    state_size = 16

    def __init__(self):
        super().__init__()
        self.cell, self.out = torch.nn.GRU(1, 16), torch.nn.Linear(16, 4)

    def forward(self, observations, state):
        states, last = self.cell(observations["cue"], state[None])
        return self.out(states)[..., :3], self.out(states)[..., 3], last[0]


def test_ppo_learns_a_task_that_needs_memory_and_never_takes_a_masked_action():
    torch.set_num_threads(1)
    torch.manual_seed(0)
    network, settings = Memory(), Settings(steps=1, batch=32, horizon=12, learning_rate=0.01)
    lessons = ppo.ppo(Learner(network, torch.optim.Adam(network.parameters()), settings, Team()), Cue)
    scores = [next(lessons)[1]["right"] for _ in range(30)]
    assert np.mean(scores[0]) < 0.7 and np.mean(scores[-1]) > 0.9 and np.max(scores) == 1


def test_advantages_stop_at_the_end_of_an_episode():
    rewards, values, ended = torch.tensor([[1.0], [2], [4]]), torch.tensor([[1.0], [1], [1], [6]]), torch.eye(3)[1] > 0
    assert ppo.advantages(rewards, values, ended[:, None], 0.5)[:, 0].tolist() == pytest.approx([0.5 + 0.475, 1, 6])


def test_a_run_logs_resumes_and_gives_weights_that_the_agent_takes(command, tmp_path):
    code, card, _ = command("train", "fse", *TINY, "--set", "steps=64", "--out", tmp_path)
    assert code == 0 and "| Trained | Untrained | Random |" in card and "--set steps=64" in card
    Agent("fse", Config().changed([f"learned.weights={tmp_path}"]))
    first = torch.load(tmp_path / "fse" / "checkpoint.pt")
    assert command("train", "fse", *TINY, "--set", "steps=128", "--out", tmp_path)[0] == 0
    second = torch.load(tmp_path / "fse" / "checkpoint.pt")
    assert second["history"]["curve"][: len(curve := first["history"]["curve"])] == curve and second["steps"] >= 128
    assert EventAccumulator(str(tmp_path / "fse")).Reload().Scalars("imitation loss")

    stored = (tmp_path / "fse" / "checkpoint.pt").read_bytes()
    for setting, cause in (("width=8", "trained with width=4"), ("steps=0", "holds a trained"), ("wdth=8", "wdth")):
        code, _, error = command("train", "fse", *TINY, "--set", setting, "--out", tmp_path)
        assert code == 2 and cause in error and (tmp_path / "fse" / "checkpoint.pt").read_bytes() == stored
    (tmp_path / "fse" / "checkpoint.pt").write_bytes(stored[:1000])
    assert "is damaged" in command("train", "fse", *TINY, "--out", tmp_path)[2]


def test_poni_learns_to_predict_the_area_behind_a_frontier(command, tmp_path):
    assert (
        command("train", "poni", *TINY, "--set", "steps=1200", "--set", "learning_rate=0.01", "--out", tmp_path)[0] == 0
    )
    errors = [means["area error"] for _, means in torch.load(tmp_path / "poni" / "checkpoint.pt")["history"]["curve"]]
    assert np.mean(errors[-20:]) < 0.9 * np.mean(errors[:20])


def test_skillfusion_trains_each_of_its_parameters_and_exports_the_result(command, tmp_path):
    assert command("train", "skillfusion", *TINY, "--set", "steps=256", "--set", "batch=16", "--out", tmp_path)[0] == 0
    stored = torch.load(tmp_path / "skillfusion" / "checkpoint.pt")
    torch.manual_seed(stored["settings"]["seed"])
    network = skillfusion.RECIPE.build(Settings(**stored["settings"])).eval()
    assert [
        name for name, untrained in network.named_parameters() if torch.equal(untrained, stored["network"][name])
    ] == []
    network.load_state_dict(stored["network"])
    exported = Network(skillfusion.RECIPE.signature, tmp_path / "skillfusion.onnx")
    names = dict((*skillfusion.RECIPE.signature.inputs, *network.more_inputs))
    inputs = {name: torch.rand(exported.shape_of(name)) for name in names}
    logits = network.exported(*(tensor[None] for tensor in inputs.values()))[0][0]
    assert exported.run(**inputs)[0] == pytest.approx(logits.detach().numpy(), abs=1e-4)


WORKER = """
import sys, time, torch
from objnav_models.training import ppo
from objnav_models.training.recipe import Learner
from objnav_models.training.settings import Settings
from objnav_models.training.team import Team
from test_training import Cue, Memory

team = Team()
class Slow(Cue):
    def step(self, action):
        time.sleep(0.02 * team.rank)
        return super().step(action)
torch.manual_seed(team.rank)
network = Memory()
lessons = ppo.ppo(Learner(network, torch.optim.Adam(network.parameters()), Settings(batch=4, horizon=32), team), Slow)
counts = [next(lessons)[0] for _ in range(3)]
torch.save((counts, network.state_dict()), f"{sys.argv[1]}/{team.rank}.pt")
team.disband()
"""


def torchrun(*words):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = ["--master-addr", "127.0.0.1", "--master-port", str(server.getsockname()[1])]
    path = os.pathsep.join(
        [*(str(Path(file).parent) for file in (__file__, inspect.getfile(Box))), os.environ.get("PYTHONPATH", "")]
    )
    command = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", "2", *address, *map(str, words)]
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo", "PYTHONPATH": path}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=400)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_dd_ppo_keeps_two_processes_alike_and_cuts_the_slow_one_short(tmp_path):
    (tmp_path / "worker.py").write_text(WORKER)
    torchrun(tmp_path / "worker.py", tmp_path)
    (fast, weights), (slow, others) = (torch.load(tmp_path / f"{rank}.pt") for rank in (0, 1))
    assert fast == [128] * 3 and all(32 <= count < 128 for count in slow)
    assert all(torch.equal(weights[name], others[name]) for name in weights)


def test_the_command_runs_under_torchrun(tmp_path):
    card = torchrun("-m", "objnav", "train", "skillfusion", *TINY, "--set", "steps=200", "--out", tmp_path)
    assert card.count("`torchrun --nproc-per-node 2 -m objnav train skillfusion") == 1
    assert torch.load(tmp_path / "skillfusion" / "checkpoint.pt")["steps"] >= 200


def test_the_exported_recurrent_network_follows_the_trained_one_over_a_sequence(tmp_path):
    torch.manual_seed(0)
    network, signature = skillfusion.SkillNetwork(Settings(width=4)), skillfusion.SKILLFUSION
    export(network, signature, dict.fromkeys(signature.statistics, 1.0), tmp_path / "net.onnx")
    inputs = {name: torch.randn(6, 1, *shape) for name, shape in signature.inputs[:3]}
    heads, state, exported = torch.arange(6)[:, None] % 4, np.zeros(16), Network(signature, tmp_path / "net.onnx")
    logits, values, _ = network(inputs | {"head": heads, "fresh": 0 * heads}, torch.zeros(1, 16))
    for step in range(6):
        *found, state = exported.run(state=state, **{name: tensor[step, 0].numpy() for name, tensor in inputs.items()})
        assert found[0][step % 4] == pytest.approx(logits[step, 0].tolist(), abs=1e-4)
        assert found[1][step % 4] == pytest.approx(values[step, 0].item(), abs=1e-4)


def test_the_inner_step_is_the_gradient_of_the_learned_loss():
    torch.manual_seed(0)
    layer, tokens, weights = torch.nn.Linear(5, 7), torch.randn(1, 9, 5), torch.rand(1, 9)
    logits, targets = layer(tokens), torch.randn(1, 9, 7).softmax(dim=-1)
    (weights[0] * torch.nn.functional.cross_entropy(logits[0], targets[0], reduction="none")).sum().backward()
    by_weight, by_bias = segmatron.loss_gradients(tokens, logits, targets, weights)
    assert torch.allclose(by_weight[0], layer.weight.grad, atol=1e-5)
    assert torch.allclose(by_bias[0], layer.bias.grad, atol=1e-5)


@pytest.mark.parametrize("spatial", [False, True])
def test_segmatron_heeds_only_the_frames_present_and_trains_its_fusion_through_the_step(spatial):
    torch.manual_seed(0)
    network, features = (
        segmatron.Segmatron(Settings(width=8, spatial=spatial)).eval(),
        torch.randn(1, FRAMES, *FEATURES),
    )
    torch.nn.init.normal_(network.verdict.weight)
    two, five = (network(features, (torch.arange(FRAMES) < count).float()[None]) for count in (2, 5))
    assert torch.allclose(two, network(features[:, :2], torch.ones(1, 2)), atol=1e-5)
    assert not torch.allclose(two, five, atol=1e-3)
    five.square().mean().backward()
    assert all(parameter.grad.any() for parameter in network.parameters())


def test_segmatron_starts_from_the_installed_head():
    network, features = segmatron.RECIPE.build(segmatron.RECIPE.settings).eval(), torch.randn(1, *FEATURES)
    installed = Head("head", Config().learned).logits([features[0].numpy()])
    assert network.head.exported(features)[0][0].detach().numpy() == pytest.approx(installed, abs=1e-4)
    with pytest.raises(ValueError, match="no head of width 8"):
        segmatron.RECIPE.build(Settings(width=8, spatial=True))


@pytest.mark.parametrize("name", ["skillfusion", "fse", "pirlnav"])
def test_a_network_with_only_the_released_inputs_still_runs(tmp_path, name):
    recipe = import_module(f"objnav_models.training.{name}").RECIPE
    statistics = dict.fromkeys(recipe.signature.statistics, 1.0)
    export(recipe.build(Settings(width=4)), recipe.signature, statistics, tmp_path / f"{name}.onnx")
    agent = Agent(name, Config().changed([f"learned.weights={tmp_path}", "search.max_steps=4"]))
    assert Robot([*two_rooms(), Box(2, 0, 2.5, 1, top=0.5, category="bed")]).search(agent, "bed").code != "fault"


def test_each_network_is_shipped_small_and_with_its_card():
    folder = files("objnav_models") / "weights"
    sizes = [len((folder / f"{name}.onnx").read_bytes()) for name in NETWORKS]
    assert max(sizes) < 5e6 and sum(sizes) < 25e6
    for name in NETWORKS:
        description = (files("objnav_models.training") / "descriptions" / f"{name}.md").read_text()
        assert (folder / f"{name}.md").read_text().startswith(description)
