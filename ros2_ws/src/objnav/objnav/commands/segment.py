"""Label photos with a model."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("images", nargs="+", type=Path, metavar="IMAGE", help="photos, or folders of them")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a line for each object")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder in which to save each photo with its objects drawn in"
    )
    parser.add_argument(
        "--model",
        default="detr-resnet-50",
        help="name of an installed model, or the path of a manifest (default: detr-resnet-50)",
    )
    parser.add_argument(
        "--verifier",
        default="",
        help="image-text model that checks each detection, or none (default: the one that the manifest names)",
    )


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from objnav.core.config import PerceptionConfig
    from objnav.core.image_files import find_images, read_image, write_image
    from objnav.drawing.overlay import draw_detections
    from objnav.perception.second_opinion import choose_verifier, verified
    from objnav.perception.segmenter import Segmenter

    paths = find_images(args.images)
    config = PerceptionConfig(model=args.model, verifier=args.verifier)
    segmenter = Segmenter(config)
    segmenter.manifest.check_detects(args.model)
    verifier, _ = choose_verifier(segmenter.manifest, config)
    results = []
    for index, path in enumerate(tqdm(paths, unit="photo", mininterval=1)):
        rgb = read_image(path)
        if verifier:
            detections = verified(segmenter.detect(rgb, min_score=verifier.min_score), rgb, verifier, config)
        else:
            detections = segmenter.detect(rgb)
        objects = [
            {"category": found.category, "score": round(found.score, 4), "box": [round(v, 1) for v in found.box]}
            for found in detections
        ]
        results.append({"image": str(path), "objects": objects})
        if args.out:
            namesake = any(other.stem == path.stem for other in paths[:index])
            name = f"{path.stem}.{index}" if namesake else path.stem
            write_image(args.out / f"{name}.overlay.jpg", draw_detections(rgb, detections))
        if not args.json:
            lines = [f"{path}: {found['category']} {found['score']:.2f} {found['box']}" for found in objects]
            tqdm.write("\n".join(lines) or f"{path}: nothing found")
    if args.json:
        print(json.dumps(results, indent=1))
    return 0
