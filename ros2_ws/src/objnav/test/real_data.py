"""Recordings and photos that their licences keep out of the repository."""

import os
from pathlib import Path

REAL_DATA = Path(os.environ.get("OBJNAV_TEST_DATA") or Path(__file__).resolve().parents[4].parent / "shared" / "data")
NO_REAL_DATA = f"there is no real data at {REAL_DATA}; set OBJNAV_TEST_DATA"
