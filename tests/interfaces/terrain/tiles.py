"""Made-up terrain files."""

import numpy as np

SIDE = 1201


def plane(latitude, longitude):
    """It rises to the north and falls to the east, by a whole metre or two a post."""
    return 2500 + 1200 * (latitude % 1) - 2400 * (longitude % 1)


def tile(elevation=plane, south=47, west=8):
    """An SRTM tile's bytes. The shares stay just under 1, so that `plane` does not wrap."""
    shares = np.linspace(0, 1 - 1e-12, SIDE)
    posts = elevation(south + shares[::-1, None], west + shares) + np.zeros((SIDE, SIDE))
    return np.nan_to_num(posts, nan=-32768).round().astype(">i2").tobytes()


def written(folder, content, name="N47E008.hgt"):
    (folder / name).write_bytes(content)
    return folder / name
