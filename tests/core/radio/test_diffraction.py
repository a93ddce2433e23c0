"""Delta-Bullington loss, against ITU-R's cases and against what can be worked out by hand."""

import csv

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates

from relaygis.core.radio.diffraction import (
    USUAL_EARTH,
    Earth,
    flat_loss,
    knife_edge,
    least_loss,
    loss_of_parts,
    profile_parts,
)
from relaygis.core.radio.profiles import relief_of


@pytest.fixture
def links():
    """Rough profiles, with their lengths and antenna heights."""
    rng = np.random.default_rng(1)
    lengths = 10 ** rng.uniform(1, 4.5, 2000)
    slopes = rng.normal(size=(2000, 65)) * 10 ** rng.uniform(-4, -1, (2000, 1))
    return 3000 + slopes.cumsum(1) * lengths[:, None] / 64, lengths, rng.uniform(0, 30, (2000, 2))


def test_the_itu_validation_cases(public_data):
    folder = public_data / "radio" / "diffraction"
    cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    assert len(cases) == 29
    for case in cases:
        profile = np.loadtxt(folder / f"{case.pop('profile')}.csv", delimiter=",", skiprows=1)
        along, ground, clutter = profile.T
        mhz, h1, h2, vertical, radius, sea, expected = map(float, case.values())
        more = (along / along[-1], clutter[None], Earth(radius, bool(vertical), sea))
        loss = profile_loss(ground[None], along[-1:], np.array([[h1, h2]]), mhz, *more)
        assert loss[0] == pytest.approx(expected, abs=0.001)


def test_flat_ground_needs_no_profile(links):
    _, lengths, heights = links
    level = profile_loss(np.full((len(lengths), 65), 3000.0), lengths, heights, 868)
    assert level == pytest.approx(flat_loss(lengths, heights, 868), abs=0.01)


def test_flat_ground_is_clear_close_by_and_like_two_rays_farther_off():
    lengths = np.array([0.0, 20, 2000, 4000])
    loss = flat_loss(lengths, np.tile([2.0, 2.0], (4, 1)), 868)
    assert list(loss[:2]) == [0, 0]
    two_rays = 20 * np.log10(lengths[2:] * (299.8 / 868) / (4 * np.pi * 2 * 2))
    assert loss[2:] == pytest.approx(two_rays, abs=5)


@pytest.mark.parametrize(("v", "sharp"), [(-1, 0), (0, 6.03), (1, 13.93), (2.4, 20.54)])
def test_a_knife_edge(v, sharp):
    assert knife_edge(np.array(v)) == pytest.approx(sharp, abs=0.01)
    ground = np.zeros((1, 101))
    ground[0, 50] = 100 + v * np.sqrt(1000 / 8)  # the wavelength is 1 m
    loss = profile_loss(
        ground, np.array([1000.0]), np.array([[100.0, 100]]), 299.8, earth=Earth(radius=1e11)
    )
    assert loss[0] == pytest.approx(sharp + (1 - np.exp(-sharp / 6)) * 10.02, abs=0.02)


def test_a_link_loses_the_same_both_ways(links):
    ground, lengths, heights = links
    back = profile_loss(ground[:, ::-1], lengths, heights[:, ::-1], 868)
    assert profile_loss(ground, lengths, heights, 868) == pytest.approx(back, abs=0.01)


@pytest.mark.parametrize("mhz", [30, 433, 2440])
def test_a_glance_never_overstates_the_loss(links, mhz):
    ground, lengths, heights = links
    loss = profile_loss(ground, lengths, heights, mhz)
    assert (loss >= 0).all()
    assert (loss >= least_loss(ground[:, ::8], lengths, heights, mhz) - 1e-3).all()


def test_over_a_grid_a_link_does_not_depend_on_its_batch():
    rng = np.random.default_rng(2)
    grid = gaussian_filter(rng.normal(0, 200, (200, 200)), 4).astype(np.float32)
    cells, heights = rng.uniform(0, 199, (40, 2, 2)), rng.uniform(1, 9, (40, 2))
    lengths = 10 * np.hypot(*(cells[:, 0] - cells[:, 1]).T)
    alone = [
        np.column_stack(relief_of(grid, cells[[i]], lengths[[i]], heights[[i]], 868))[0]
        for i in range(40)
    ]
    together = np.column_stack(relief_of(grid, cells, lengths, heights, 868))
    assert together == pytest.approx(np.array(alone), abs=1e-3)
    assert len(relief_of(grid, cells[:0], lengths[:0], heights[:0], 868).rises) == 0


def test_a_wall_one_cell_thick_is_seen_and_unknown_ground_gives_nan():
    grid = np.zeros((9, 500), dtype=np.float32)
    grid[:3, 251], grid[8, 100] = 60, np.nan
    cells = np.array([[[row, 0], [row, 499]] for row in (1, 4, 8, np.nan)])
    loss = relief_of(grid, cells, np.full(4, 499.0), np.full((4, 2), 10.0), 868).diffraction
    assert loss[0] > 30
    assert loss[1] == 0
    assert np.isnan(loss[2:]).all()


def test_a_grid_is_read_as_a_bilinear_surface_up_to_its_rim():
    rng = np.random.default_rng(3)
    grid = rng.uniform(0, 40, (9, 14)).astype(np.float32)
    cells = rng.uniform(-0.5, (8.5, 13.5), (200, 2, 2))
    lengths, heights = np.full(200, 500.0), np.full((200, 2), 3.0)
    places = np.linspace(cells[:, 0].T, cells[:, 1].T, 33, axis=2)
    ground = map_coordinates(grid, places, order=1, mode="nearest")
    expected = profile_loss(ground, lengths, heights, 868)
    relief = relief_of(grid, cells, lengths, heights, 868)
    assert relief.diffraction == pytest.approx(expected, abs=0.01)
    means = (ground[:, 1:] + ground[:, :-1]).mean(axis=1, keepdims=True) / 2
    assert relief.rises == pytest.approx(ground[:, [0, -1]] - means, abs=0.01)


def profile_loss(ground, lengths, heights, mhz, shares=None, clutter=None, earth=USUAL_EARTH):
    parts = profile_parts(ground, lengths, heights, mhz, shares, clutter, earth)
    return loss_of_parts(parts, lengths, mhz, earth)
