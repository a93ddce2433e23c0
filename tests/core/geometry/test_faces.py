import numpy as np
import pytest
from scipy import ndimage

from relaygis.core.geometry.faces import face_labels
from relaygis.core.geometry.segments import Segments

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]
HASH = [[(-2, 0), (12, 0)], [(-2, 10), (12, 10)], [(0, -2), (0, 12)], [(10, -2), (10, 12)]]


def labels(lines, points):
    segments = Segments([np.array(line, dtype=float) for line in lines])
    return face_labels(segments, np.array(points, dtype=float))


@pytest.mark.parametrize(
    ("lines", "closed"),
    [
        ([SQUARE], True),
        ([SQUARE, SQUARE[::-1]], True),
        (HASH, True),
        ([SQUARE[:4], [(0, -5), (0, 15)]], True),  # it ends on another line
        ([SQUARE[:4], [(0, 0), (0, 7)], [(0, 3), (0, 10)]], True),  # two overlap
        (HASH[:3], False),
        ([[*SQUARE[:4], (0, 0.01)]], False),
        ([[(0, 0), (0, 0)]], False),
    ],
)
def test_only_a_closed_loop_parts_points(lines, closed):
    inside, also_inside, outside = labels(lines, [(4, 5), (9, 1), (30, 5)])
    assert (inside != 0, also_inside, outside) == (closed, inside, 0)


@pytest.mark.parametrize("angle", [0, 0.7])
@pytest.mark.parametrize("seed", range(4))
def test_faces_agree_with_flooding_a_maze(seed, angle):
    rng, size = np.random.default_rng(seed), 14
    starts = 2 * rng.integers(1, size - 3, (70, 2))
    ends = starts + 2 * rng.integers(1, 4, (70, 1)) * np.eye(2, dtype=int)[rng.integers(2, size=70)]
    free = np.ones((2 * size, 2 * size), dtype=bool)
    for (x0, y0), (x1, y1) in zip(starts, ends):
        free[x0 : x1 + 1, y0 : y1 + 1] = False
    flooded, count = ndimage.label(free)
    turn = 7.3 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    found = labels(np.stack([starts, ends], axis=1) @ turn, np.argwhere(free) @ turn)
    assert len(set(found)) == len(set(zip(found, flooded[free]))) == count > 3
    assert found[0] == 0
