import io
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from pyproj import Geod

from relaygis.core.io.show import palette
from relaygis.core.model.rules import Rules
from relaygis.report import sweep
from relaygis.report.drawing import lay_out
from relaygis.report.map import draw

AWKWARD = ["across 180", "pole", "continent", "no crs", "one sensor", "no relays"]


def words(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return [text.get_text() for text in figure.findobj(mpl.text.Text)]


def pixel(figure, point):
    """The colour, from 0 to 255, at a point of the map."""
    raw = io.BytesIO()
    figure.savefig(raw, format="png")
    raw.seek(0)
    x, y = figure.axes[0].transData.transform(point).astype(int)
    return mpl.image.imread(raw)[-y, x, :3] * 255


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_plan_is_drawn_whole_and_to_scale(awkward, name):
    scene = awkward[name]
    drawing = lay_out(scene)
    points = np.vstack([group.points for group in drawing.nodes])
    assert len(points) == len(scene.sensors) + len(scene.relays)
    assert ((points > drawing.frame[0]) & (points < drawing.frame[1])).all()
    for group in drawing.links:
        drawn = np.linalg.norm(group.ends[:, 0] - group.ends[:, 1], axis=1)
        assert drawn == pytest.approx(group.rows.length_m.to_numpy(), rel=0.03, abs=1e-3)
    shown = words(draw(scene))
    assert scene.title in shown
    assert ("N" in shown) == (name in ("across 180", "one sensor"))


def test_the_scale_bar_measures_the_ground(scene_of):
    figure = draw(scene_of([(10, 60), (10.02, 60)], 4326, Rules(400, 400)))
    assert "200 m" in words(figure)
    axes = figure.axes[0]
    blocks = [patch for patch in axes.patches if isinstance(patch, mpl.patches.Rectangle)]
    bar = sum(block.get_width() for block in blocks) * figure.dpi
    sensors = next(line for line in axes.lines if line.get_marker() == "o")
    apart = np.ptp(axes.transData.transform(sensors.get_xydata())[:, 0])
    assert apart / bar * 200 == pytest.approx(
        Geod(ellps="WGS84").inv(10, 60, 10.02, 60)[2], rel=0.005
    )


def test_the_legend_counts_and_names_all_that_is_drawn(on_the_ground):
    shown = words(draw(on_the_ground))
    assert on_the_ground.title.endswith("for 4 of 5 sensors")
    entries = {"Sensor (4)", "Sensor not connected (1)", "Gateway (1)", "Contours every 1 m"}
    assert entries | {
        "Permitted area",
        "Permitted sites",
        "No-go area",
        "Obstacle",
        "S5",
        "G1",
    } <= set(shown)


def test_relief_lies_under_its_place_and_is_lit_from_the_north_west(on_the_ground):
    drawing = lay_out(on_the_ground)
    relief, image = drawing.relief, drawing.relief.image()

    def cell(x, y):
        [(east, north)] = drawing.view.forward(np.array([[500_000.0 + x, 5_000_000 + y]]))
        return np.searchsorted(relief.y, north), np.searchsorted(relief.x, east)

    assert relief.heights[cell(300, 100)] == pytest.approx(70, abs=0.2)
    assert image[cell(255, 145)][:3].sum() > image[cell(345, 55)][:3].sum() + 0.3
    assert image[cell(400, 235)][3] == 0


def test_a_hole_in_an_area_is_left_clear(on_the_ground):
    [[outer, hole]] = lay_out(on_the_ground).constraints[1][1].polygons
    turns = [np.sign(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1]) for r in (outer, hole)]
    assert turns == [1, -1]


def test_nodes_have_the_colours_of_the_qgis_styles(scene_of):
    figure = draw(scene_of([(0, 0), (100, 0)], None, Rules(50, 50)))
    for point, look in (((0, 0), palette.SENSOR), ((50, 0), palette.RELAYS["access"])):
        assert pixel(figure, point) == pytest.approx(list(bytes.fromhex(look.colour[1:])), abs=1)


def test_an_id_is_never_read_as_mathematics(on_the_ground):
    scene = replace(on_the_ground, gateways=on_the_ground.gateways.assign(node_id=r"$\no_such{$"))
    assert r"$\no_such{$" in words(draw(scene))


def test_drawing_leaves_matplotlib_as_it_was(awkward):
    settings = dict(mpl.rcParams)
    figure = draw(awkward["no crs"])
    assert dict(mpl.rcParams) == settings
    assert figure.canvas.manager is None


def test_a_large_plan_makes_a_small_file(scene_of):
    points = np.random.default_rng(0).uniform(0, 3000, (25_000, 2))
    svg = io.BytesIO()
    draw(scene_of(points, None, Rules(22, 60))).savefig(svg, format="svg")
    assert svg.getvalue().count(b"<use ") < 2000


def rows(*counts):
    keys = ("sensor_range", "relay_range", "relays", "lower_bound", "paper_relays")
    return [dict(zip(keys, row), optimal=row[2] == row[3]) for row in counts]


def test_a_sweep_has_a_line_for_each_sensor_range():
    figure = sweep.draw(rows((50, 200, 20, 18, 44), (50, 100, 30, 30, 60), (80, 200, 9, 8, None)))
    lines = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert lines["Sensor range 50 m"] == [[100, 30], [200, 20]]
    assert lines["Sensor range 80 m"] == [[200, 9]]
    assert "Relay range (m)" in words(figure)


def test_a_sweep_of_the_sensor_range_alone_is_one_line_with_gaps_for_no_plan():
    figure = sweep.draw(rows((20, 20, None, None, None), (50, 50, 30, 25, 60), (80, 80, 9, 9, 21)))
    lines = {line.get_label(): line.get_ydata().tolist() for line in figure.axes[0].lines}
    assert lines["Relay range the same"][1:] == [30, 9]
    assert lines["Published algorithm"][1:] == [60, 21]
    assert "Sensor range (m)" in words(figure)
