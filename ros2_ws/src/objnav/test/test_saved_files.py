"""Settings, manifests, maps and photos, as people really save them."""

import numpy as np
import pytest
import yaml
from paint_model import write_model
from PIL import Image

from objnav import Config
from objnav.core.image_files import find_images, read_image
from objnav.inference.manifest import load_manifest
from objnav.mapping.map_server import read_free_space

SETTINGS = (
    "robot:\n  radius: 0.2  # turns by 30°\n  height: 1.0\nmotion:\n  mode: continuous\nsearch:\n  max_steps: 100\n"
)


@pytest.mark.parametrize(
    "stored",
    [
        *(SETTINGS.encode(name) for name in ("utf-8-sig", "utf-16")),
        ("\ufeff" + SETTINGS).encode("utf-16-be"),
        SETTINGS.replace("\n", "\r\n").encode(),
        SETTINGS.replace("\n", "\r\n").encode("utf-16"),
        SETTINGS.upper().encode(),
        SETTINGS.replace("0.2", "2e-1").replace("1.0", "1").replace("100", "100.0").encode(),
        SETTINGS.replace("0.2", "'.2'").replace("100", "0100").encode(),
    ],
    ids=lambda stored: stored[:6].hex(),
)
def test_settings_mean_the_same_however_they_were_saved(tmp_path, stored):
    (tmp_path / "settings.yaml").write_bytes(stored)
    expected = Config().changed(
        ["robot.radius=0.2", "robot.height=1", "motion.mode=continuous", "search.max_steps=100"]
    )
    assert Config.load(tmp_path / "settings.yaml") == expected


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        (b"robot: {radius: 0.2}\nrobot: {height: 1}", 'duplicate key "robot".* line 2'),
        (b"robot: {radius: 0.2, Radius: 0.3}", "radius is given twice"),
        (b"robot:\n  radius: 0,2", "robot.radius is '0,2'"),
        (b"search: {timeout: 1:30}", "search.timeout is '1:30'"),
        ("log:\n  folder: café".encode("cp1252"), "not UTF-8 or UTF-16 text"),
        (SETTINGS.encode("utf-16")[:-1], "not UTF-8 or UTF-16 text"),
        (b"robot: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_settings_that_are_ambiguous_are_refused_with_the_cause(tmp_path, stored, cause):
    (tmp_path / "settings.yaml").write_bytes(stored)
    with pytest.raises(ValueError, match=cause):
        Config.load(tmp_path / "settings.yaml")


def test_a_manifest_may_have_any_letter_case_but_in_its_names(tmp_path):
    clean = load_manifest(str(path := write_model(tmp_path)))
    text = path.read_text().replace("format: 1", "Format: 1.0").replace("layout: nchw", "LAYOUT: NCHW")
    path.write_bytes(text.replace("kind: logits", "Kind: Logits").replace("logits:", "Logits:").encode("utf-16"))
    assert load_manifest(str(path)) == clean


SHADES = np.uint8([[254, 0, 205], [205, 254, 254]])


@pytest.mark.parametrize(
    ("name", "pixels", "changes"),
    [
        ("map.pgm", SHADES, {}),
        ("map.PNG", np.dstack([SHADES] * 3), {"origin": [-3, 2, 1.57], "mode": "Trinary"}),
        ("map.png", SHADES.astype(np.uint16) * 257, {"resolution": "5e-2"}),
        ("map.pgm", SHADES, {"origin": [-10.0, -10.0, "-nan"]}),
        ("map.pgm", SHADES, {"origin": [-10.0, -10.0, float("nan")]}),
        ("map.pgm", 255 - SHADES, {"negate": 1}),
        (
            "map.png",
            np.dstack([np.maximum(SHADES, 254 * (SHADES > 0)), 255 * (SHADES != 205)]).astype("u1"),
            {"mode": "scale"},
        ),
        ("map.pgm", np.uint8([[0, 100, 255], [255, 0, 0]]), {"mode": "raw"}),
        ("map.pgm", SHADES, {"image": "/home/robot/maps/map.pgm"}),
        ("map.pgm", SHADES, {"image": "C:\\maps\\map.pgm"}),
    ],
)
def test_a_map_has_the_same_free_space_however_it_was_saved(tmp_path, name, pixels, changes):
    Image.fromarray(pixels).save(tmp_path / name)
    description = {"image": name, "resolution": 0.05, "free_thresh": 0.25} | changes
    (tmp_path / "map.yaml").write_text(yaml.safe_dump(description))
    free, resolution = read_free_space(tmp_path / "map.yaml")
    assert free.tolist() == [[False, True, True], [True, False, False]] and resolution == 0.05


def rotated(image):
    exif = Image.Exif()
    exif[0x0112] = 6
    return image.transpose(Image.Transpose.ROTATE_90), {"exif": exif}


def with_hidden_colour(image):
    pixels = np.array(image.convert("RGBA"))
    pixels[0, 0] = 9, 9, 9, 0
    return Image.fromarray(pixels), {}


@pytest.mark.parametrize(
    "change",
    [
        rotated,
        with_hidden_colour,
        lambda image: (image.convert("L"), {}),
        lambda image: (image.convert("LA"), {}),
        lambda image: (image.quantize(), {}),
        lambda image: (Image.fromarray(np.asarray(image)[..., 0].astype(np.uint16) * 257), {}),
    ],
)
def test_a_photo_is_what_a_viewer_shows(tmp_path, change):
    clean = np.dstack([np.uint8([[255, 40, 80], [120, 160, 0]])] * 3)
    image, options = change(Image.fromarray(clean))
    image.save(tmp_path / "photo.PNG", **options)
    (tmp_path / "._photo.PNG").write_bytes(b"\0\5\26\7")
    assert [read_image(path).tolist() for path in find_images([tmp_path])] == [clean.tolist()]
