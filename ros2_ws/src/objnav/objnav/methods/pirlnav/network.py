"""PIRLNav as ROS4VSN runs it (section 3.2.2): colour, GPS, compass and the goal into one recurrent policy."""

from functools import lru_cache

from objnav.core.categories import GOALS
from objnav.core.config import Config
from objnav.inference.network import Network, Signature, load_networks
from objnav.methods.policy.manifest import PolicyInput, PolicyManifest, PolicyOutput
from objnav.methods.policy.model import Policy
from objnav.perception.backbone import VIEW

ACTION_NAMES = ("stop", "forward", "left", "right", "look_up", "look_down")

PIRLNAV = Signature(
    "pirlnav",
    (
        *(("features", VIEW), ("gps", (2,)), ("compass", (1,))),
        *(("goal", (len(GOALS),)), ("last_action", (len(ACTION_NAMES),)), ("state", (-1,))),
    ),
    (("logits", (len(ACTION_NAMES),)), ("next_state", (-1,))),
)
"""The network's signature, in which each input is named for its source. It may also take `rays` and `body`."""


def load_pirlnav(config: Config) -> Policy:
    return _policy(load_networks((PIRLNAV,), config.learned)[PIRLNAV.name])


@lru_cache(maxsize=2)
def _policy(network: Network) -> Policy:
    inputs = {
        name: PolicyInput(name, output="next_state" if name == "state" else None)  # type: ignore[arg-type]
        for name in (*dict(PIRLNAV.inputs), *filter(network.shape_of, ("rays", "body")))
    }
    return Policy(PolicyManifest(1, network.path, inputs, PolicyOutput("logits", "logits", True), ACTION_NAMES, GOALS))
