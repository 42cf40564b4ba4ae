"""Random station layouts, drawn as in the paper."""

import numpy as np

__all__ = ["random_stations"]

_TRIES = 200


def random_stations(
    rng: np.random.Generator, count: int, size: float, step: float
) -> list[dict[str, float]]:
    """Stations with radii uniform in [L/2, 3L/4], at least L/3 apart where that many fit.

    They stand on grid points unless there are more stations than cells.
    """
    side = round(size / step) + 1
    spacing = size / 3
    while True:
        for _ in range(_TRIES):
            if count <= side * side:
                cells = rng.choice(side * side, count, replace=False)
                points = np.stack([cells % side, cells // side], axis=1) * step
            else:
                points = rng.uniform(0, size, (count, 2))
            distances = np.linalg.norm(points[:, None] - points, axis=2)
            if (distances[np.triu_indices(count, 1)] >= spacing).all():
                radii = rng.uniform(size / 2, 3 * size / 4, count)
                return [
                    {"x": float(x), "y": float(y), "radius": float(radius)}
                    for (x, y), radius in zip(points, radii, strict=True)
                ]
        spacing *= 0.9
