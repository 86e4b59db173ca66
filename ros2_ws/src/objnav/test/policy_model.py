"""A real, tiny ONNX policy with the original PIRLNav's signature, and the manifest of docs/extending.md for it."""

import re
from pathlib import Path

import onnx
import yaml

PAGE = (Path(__file__).parents[4] / "docs" / "extending.md").read_text()


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.S)[1]


def write_policy(folder, plan, **changes):
    """It counts steps in its state, and takes the actions of `plan` in turn. Returns the manifest's path."""
    model = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["" : 17]>
        policy (
            uint8[N, 480, 640, 3] rgb, float[N, 2] gps, float[N, 1] compass, int64[N, 1] objectgoal,
            int64[N, 1] prev_actions, bool[N, 1] masks, float[N, 2, 2048] state
        ) => (float[N, 6] logits, float[N, 2, 2048] next_state, int64[N] index) {{
            one = Constant <value_float = 1.0> ()
            next_state = Add(state, one)
            count = ReduceMax <axes = [1, 2], keepdims = 0> (state)
            step = Cast <to = 7> (count)
            plan = Constant <value_ints = {list(plan)}> ()
            index = Gather(plan, step)
            six = Constant <value_int = 6> ()
            levels = Constant <value_floats = [-50.0, 50.0]> ()
            logits = OneHot(index, six, levels)
        }}""")
    onnx.save(model, folder / "pirlnav.onnx")
    (folder / "Policy.yaml").write_text(yaml.safe_dump(yaml.safe_load(example("yaml")) | changes))
    return str(folder / "Policy.yaml")
