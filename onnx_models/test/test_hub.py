import re
from importlib import import_module
from types import SimpleNamespace

import pytest

from objnav.core.errors import SetupError
from objnav_models import hub
from objnav_models.export import EXPORTERS


@pytest.mark.slow
@pytest.mark.parametrize("exporter", sorted(set(EXPORTERS.values())))
def test_every_download_asks_for_one_commit_and_a_failure_names_it(exporter, monkeypatch):
    repository, asked = import_module(exporter).REPOSITORY, []

    def refuse(*_, revision=None, **__):
        asked.append(revision)
        raise OSError("no network")

    monkeypatch.setattr(hub, "hf_hub_download", refuse)
    with pytest.raises(SetupError, match=rf"{repository} at \w{{7}} .*no network"):
        hub.download(repository, "config.json")
    with pytest.raises(SetupError, match="no network"):
        hub.pretrained(SimpleNamespace(from_pretrained=refuse), repository)
    assert asked[0] == asked[1] and re.fullmatch("[0-9a-f]{40}", asked[0])
