"""Exact ring areas, against points dropped at random."""

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st
from scipy import integrate, stats

from acmest.area.geometry import Circle, Polygons, Rings, RoadsAndPad, Square
from acmest.area.laws import Laws

POINTS = np.random.default_rng(1).uniform(-150, 150, (400_000, 2))
X, Y = POINTS.T
DISTANCES, RADII = np.hypot(X, Y), np.arange(0, 151.0, 10)


def assert_matches(shape, inside):
    counts = np.histogram(DISTANCES[inside], RADII)[0]
    expected = np.diff(shape.within(RADII)) / 300**2 * len(POINTS)
    assert (np.abs(counts - expected) <= 5 * np.sqrt(np.abs(expected)) + 2 * (expected > 1e-6) + 1e-6).all()
    assert DISTANCES[inside].max(initial=0) <= shape.reach
    np.testing.assert_allclose(Polygons(shape.loops()).within(RADII), shape.within(RADII), rtol=2e-3, atol=1e-6)


@given(st.floats(3, 105))
def test_circles_and_squares(radius):
    assert_matches(Circle(radius), radius >= DISTANCES)
    assert_matches(Square(radius), np.abs(POINTS).max(axis=1) <= radius)


@given(st.floats(40, 150), st.floats(0.5, 40), st.floats(1, 30), st.integers(0, 5))
def test_roads_and_pads(radius, pad, width, roads):
    inside = pad >= DISTANCES
    for angle in 2 * np.pi * np.arange(roads) / max(roads, 1):
        along, across = X * np.cos(angle) + Y * np.sin(angle), Y * np.cos(angle) - X * np.sin(angle)
        inside |= (along >= 0) & (np.abs(across) <= width / 2) & (radius >= DISTANCES)
    assert_matches(RoadsAndPad(radius, pad, width, roads), inside)


@given(st.integers(0, 10_000))
def test_polygons_with_holes_that_need_not_hold_the_turbine(seed):
    rng = np.random.default_rng(seed)
    blob = shapely.MultiPoint(rng.uniform(-100, 100, (7, 2))).convex_hull
    ground = blob.difference(shapely.Point(rng.uniform(-40, 40, 2)).buffer(rng.uniform(5, 40), 3))
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(ground)]
    shape = Polygons([np.array(ring.coords) for ring in shapely.get_rings(parts)])
    assert_matches(shape, shapely.contains_xy(ground, X, Y))
    assert shape.within(np.array([200.0]))[0] == pytest.approx(ground.area, rel=1e-12)


def test_an_edge_through_the_turbine():
    corner = Polygons([np.array([(0.0, 0), (50, 0), (50, 50), (0, 50), (0, 0)])])
    np.testing.assert_allclose(4 * corner.within(RADII), Square(50).within(RADII), rtol=1e-12)


def test_a_wide_ring_is_searched_evenly():
    rings = Rings(np.array([0.0, 20]), np.array([10.0, 30]), np.array([100 * np.pi, 250 * np.pi]))
    np.testing.assert_allclose(rings.within(np.array([5.0, 15, 25, 40])) / np.pi, [25, 100, 100 + 225 / 2, 350])


@given(st.floats(0.3, 30), st.floats(5, 150))
def test_the_gamma_and_the_lognormal_integrate_to_their_closed_forms(shape, mean):
    metres, sigma = np.array([0, 0.1, 7, 50, 133.3, 1e4]), shape**-0.5
    gamma, lognormal = [shape - 1, 0, -50 * shape / mean, 0, 0], [np.log(mean / 50) * shape - 1, -shape / 2, 0, 0, 0]
    laws, known = (
        Laws(np.array([gamma, lognormal])),
        [stats.gamma(shape, scale=mean / shape), stats.lognorm(sigma, scale=mean)],
    )
    np.testing.assert_allclose(laws.cdf(metres), [law.cdf(metres) for law in known], atol=1e-4)
    np.testing.assert_allclose(laws.density(metres[1:]), [law.pdf(metres[1:]) for law in known], rtol=1e-4, atol=1e-60)


def test_a_cubic_density_has_mass_one():
    laws = Laws(np.array([[8.5, 0, -28.3, 14.1, -3.3]]))
    assert integrate.quad(lambda r: laws.density(np.array([r])).item(), 1e-9, 400, points=[40])[0] == pytest.approx(
        1, 1e-6
    )
