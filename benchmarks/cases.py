"""The seeded inputs that every tool is timed on."""

from dataclasses import dataclass, field

import numpy as np

from helpers import datasets
from helpers.spatial import Exponential, Model, Nugget, Spherical, fit_model, grid_points, variogram

SIDE = 1000.0
PLAIN = Nugget(0.2) + Spherical(0.8, 200)
NESTED = (
    Nugget(0.1) + Spherical(0.4, 80, azimuth=30, ratio=0.5) + Exponential(0.5, 400, azimuth=120, ratio=0.7)
)


@dataclass(frozen=True)
class Case:
    title: str
    goal: float | None  # how many times faster than the fastest peer
    task: str  # "variogram", "krige" or "cross_validate"
    coords: np.ndarray
    values: np.ndarray
    model: Model = PLAIN
    targets: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    neighbors: int | None = None
    block: float | None = None
    edges: np.ndarray = field(default_factory=lambda: np.empty(0))
    azimuths: tuple[float, ...] = ()  # only the grid has directions


def measure(coords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Waves and noise. No tool's time depends on the values."""
    x, y = coords.T
    return coords, np.sin(x / 60) * np.cos(y / 45) + np.random.default_rng(1).normal(0, 0.45, len(x))


def scattered(count: int) -> tuple[np.ndarray, np.ndarray]:
    return measure(np.random.default_rng(0).uniform(0, SIDE, (count, 2)))


def nodes(per_side: int) -> np.ndarray:
    centres = (np.arange(per_side) + 0.5) * SIDE / per_side
    return grid_points(centres, centres)


def _jura() -> Case:
    soils, grid = datasets.load("jura"), datasets.load("jura_grid")
    coords, metals = soils[["x", "y"]].to_numpy(), soils[["Cd", "Ni", "Zn"]].to_numpy()
    start = Nugget(1) + Spherical(1, 0.2) + Spherical(1, 1.3)
    model = fit_model(variogram(coords, metals), start, fixed=["range"])
    title = "Cokriging three Jura metals to 5,957 nodes"
    return Case(title, 4, "krige", coords, metals, model, grid[["x", "y"]].to_numpy())


def all_cases() -> dict[str, Case]:
    to_a_third = np.linspace(0, np.hypot(SIDE, SIDE) / 3, 16)
    grid = measure(grid_points(np.arange(400.0), np.arange(200.0)))
    return {
        "variogram": Case("Variogram, 20,000 points", 4, "variogram", *scattered(20_000), edges=to_a_third),
        "global": Case(
            "Global kriging, 2,000 data to 40,000 nodes", 4, "krige", *scattered(2000), PLAIN, nodes(200)
        ),
        "local": Case(
            "32 neighbours, 50,000 data to 250,000 nodes",
            4,
            "krige",
            *scattered(50_000),
            PLAIN,
            nodes(500),
            neighbors=32,
        ),
        "blocks": Case(
            "4 × 4 blocks, 32 neighbours, 8,000 data to 10,000 blocks",
            2,
            "krige",
            *scattered(8000),
            PLAIN,
            nodes(100),
            neighbors=32,
            block=10.0,
        ),
        "validation": Case("Leave-one-out, 1,000 data", 100, "cross_validate", *scattered(1000)),
        "cokriging": _jura(),
        "grid": Case(
            "Variogram of a 400 × 200 grid in four directions",
            10,
            "variogram",
            *grid,
            edges=np.arange(0.5, 21),
            azimuths=(0, 45, 90, 135),
        ),
        "nested": Case(
            "Nested anisotropic model, 32 neighbours, 50,000 data to 250,000 nodes",
            None,
            "krige",
            *scattered(50_000),
            NESTED,
            nodes(500),
            neighbors=32,
        ),
    }
