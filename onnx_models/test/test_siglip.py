import numpy as np
import pytest
import torch
import transformers

from objnav.core.config import PerceptionConfig
from objnav.perception.image_text import ImageTextModel
from objnav.perception.preprocess import Placement, image_tensor
from objnav_models import siglip
from objnav_models.export import export_model
from objnav_models.hub import download, pretrained
from objnav_models.quantise import dead_leaves

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    export_model("siglip-base")
    return ImageTextModel("siglip-base", PerceptionConfig(device="cpu"))


def cosine(ours, theirs):
    return float(ours @ torch.nn.functional.normalize(theirs.pooler_output[0].detach(), dim=0).numpy())


def test_the_int8_image_tower_agrees_with_torch(model):
    rgb, spec = dead_leaves(np.random.default_rng(1), 200, 150), model.manifest.input
    pixels = torch.from_numpy(image_tensor(rgb, spec, Placement.of(200, 150, spec)))
    assert cosine(model.embed_image(rgb), siglip.load_image_tower(spec.size[0])(pixels)) > 0.9


def test_the_int8_text_tower_agrees_with_torch_for_stored_and_new_phrases(model):
    tower = pretrained(transformers.SiglipTextModel, siglip.REPOSITORY)
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_file=str(download(siglip.REPOSITORY, "tokenizer.json")), pad_token="</s>"
    )
    assert model.has_stored("wardrobe") and not model.has_stored("grandfather clock")
    for phrase in ("wardrobe", "grandfather clock"):
        ids = tokenizer(f"a photo of a {phrase}.", padding="max_length", max_length=64, return_tensors="pt").input_ids
        assert cosine(model.embed_text(phrase), tower(ids)) > 0.99
