"""The generated problems: each family at any size, through `lmin_tool generate`."""
from dataclasses import dataclass
from pathlib import Path

from .lmin import Lmin


@dataclass(frozen=True)
class Family:
    words: str  # for lmin_tool generate, with {} for the size
    size_name: str
    suffix: str  # of the text format that the peers read
    sizes: tuple[int, ...]
    quick_sizes: tuple[int, ...]


FAMILIES = {
    "theta": Family("theta {} 0.2 1", "vertices", ".dat-s", (50, 100, 200, 300, 500), (20, 40)),
    "maxcut": Family("maxcut {} 0.02 1", "vertices", ".dat-s", (125, 250, 500, 1000), (60, 120)),
    "bisect": Family("bisect {} 6 1", "vertices", ".dat-s", (250, 500, 1000, 2000), (20, 40)),
    "sparse-theta": Family("thetaone {} 4 1", "vertices", ".dat-s", (250, 500, 1000, 2000), (20, 40)),
    "phaselift": Family("phaselift {}", "unknowns", ".dat-s", (25, 50, 100), (5, 10)),
    "kmeans": Family("kmeans {} 4 1", "points", ".cbf", (50, 100, 200, 300), (8, 12)),
    "qap": Family("qap {} 1", "facilities", ".cbf", (6, 9, 12, 15), (2, 3)),
    "transport": Family("transport {} 1", "points on each side", ".mps", (125, 250, 500, 1000), (15, 30)),
}


def generate(lmin: Lmin, words: str, suffix: str = ".h5") -> Path:
    """The name of a file may stand in place of the words."""
    if Path(words).is_file():
        return Path(words).resolve()
    path = lmin.folder / (words.replace(" ", "-") + suffix)
    if not path.exists():
        lmin.tool("generate", *words.split(), str(path))
    return path
