"""Small occupancy maps for tests."""

import numpy as np
from PIL import Image

GREYS = {".": 254, "#": 0, "?": 205}


def drawn(text):
    """Return the greys of a map drawn with . for free, # for occupied and ? for unknown."""
    return np.array([[GREYS[mark] for mark in row] for row in text.split()], dtype=np.uint8)


def map_yaml(path, **keys):
    """Write a map's YAML file; a key given as None is left out."""
    usual = {"resolution": 1.0, "origin": [0, 0, 0], "negate": 0}
    keys = {**usual, "occupied_thresh": 0.65, "free_thresh": 0.196, **keys}
    path.write_text("".join(f"{k}: {v}\n" for k, v in keys.items() if v is not None))
    return path


def save_map(folder, greys, name="map", **keys):
    """Write greys, top row first, as a Nav2 map; return its YAML file."""
    Image.fromarray(np.asarray(greys, dtype=np.uint8)).save(folder / f"{name}.png")
    return map_yaml(folder / f"{name}.yaml", **{"image": f"{name}.png", **keys})
