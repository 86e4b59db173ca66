import os

import pytest
from boxworld import BED, two_rooms
from paint_model import write_model
from paint_verifier import see

from objnav.core.config import PerceptionConfig
from objnav.inference.session import BoundSession
from objnav.perception.segmenter import Segmenter


def test_a_model_runs_once_for_each_image_until_its_file_changes(tmp_path, monkeypatch):
    config = PerceptionConfig(model=str(write_model(tmp_path)), cache=str(tmp_path / "kept"))
    near, far = (see([*two_rooms(), BED], (x, 0.5, -0.4)).rgb for x in (3.6, 3.3))
    run, runs = BoundSession.run, []
    monkeypatch.setattr(BoundSession, "run", lambda *given: runs.append(1) or run(*given))

    def boxes(rgb):
        return [(each.box, each.score) for each in Segmenter(config).detect(rgb)]

    assert boxes(near) == boxes(near) != boxes(far) and len(runs) == 2
    os.utime(tmp_path / "paint.onnx", (0, 0))
    assert boxes(near) and len(runs) == 3
    for file in (tmp_path / "kept").glob("*/*"):
        file.write_bytes(b"PK")
    with pytest.raises(ValueError, match=r"is damaged.*delete it"):
        boxes(near)
