"""Furnished homes from Sweet Home 3D, turned into scenes."""
