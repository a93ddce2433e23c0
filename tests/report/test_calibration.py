"""The plot of a calibration shows every packet, and the fit where it belongs."""

import io
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration import LORA, generated_walk, quiet
from relaygis.core.radio.calibrate import calibrate, predicted_signal
from relaygis.report.calibration import draw


@pytest.mark.parametrize("diffraction", [None, np.full(150, 9.0)])
def test_the_plot(diffraction):
    radio, walk, _ = calibrate(LORA, replace(generated_walk(0), diffraction=diffraction), quiet)
    figure = draw(radio, walk)
    figure.savefig(io.BytesIO(), format="svg")
    lines = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    assert (len(lines["Heard"]), len(lines["Lost"])) == (walk.heard.sum(), (~walk.heard).sum())
    assert np.interp(walk.lengths, *lines["Fit"].T) == pytest.approx(
        predicted_signal(radio, walk), abs=1
    )
    assert ("Fit, on flat ground" in lines) == (diffraction is not None)


def test_the_plot_tells_the_gateways_apart():
    walk = replace(generated_walk(0), gateways=np.arange(150) % 7, names=list("abcdefg"))
    lines = draw(*calibrate(LORA, walk, quiet)[:2]).axes[0].lines
    heard = [line for line in lines if line.get_label().startswith("At ")]
    assert len({line.get_color() for line in heard}) == 6
    assert heard[-1].get_label() == "At 2 others"
    assert sum(len(line.get_xdata()) for line in heard) == walk.heard.sum()
