"""Build an atlas for the method sea from episode logs or bags, or draw the one in use.

Writes atlas.json and the picture atlas.png. Each recording counts as one home. Use the result with learned.atlas.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", type=Path, nargs="*", metavar="LOG", help="with none, the atlas of the settings")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--config", type=Path, metavar="YAML", help="settings; see docs/reference.md")
    parser.add_argument("--shuffle", type=int, metavar="SEED", help="mix up its places, for an ablation")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from objnav.config import Config
    from objnav.skills.sea.atlas import FILE, Atlas, load_atlas, load_encoder
    from objnav.skills.sea.from_logs import graph_of
    from objnav.skills.sea.picture import draw_atlas

    config = Config.load(args.config)
    if args.logs:
        encoder = load_encoder(config.learned)
        atlas = Atlas.of([[graph_of(log, encoder, config)] for log in tqdm(args.logs, unit="log")], encoder)
    else:
        atlas = load_atlas(config.learned)
    atlas = atlas if args.shuffle is None else atlas.shuffled(abs(args.shuffle))
    atlas.save(args.out / FILE)
    draw_atlas(atlas, args.out / "atlas.png")
    print(args.out / FILE)
    return 0
