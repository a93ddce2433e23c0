"""The plot of a calibration shows every packet, and the fit where it belongs."""

import io
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration import LORA, generated_walk, predicted, quiet
from relaygis.core.radio.calibrate import calibrate
from relaygis.report.calibration import draw


@pytest.mark.parametrize("diffraction", [None, np.full(150, 9.0)])
def test_the_plot(diffraction):
    radio, walk = calibrate(LORA, replace(generated_walk(0), diffraction=diffraction), quiet)
    figure = draw(radio, walk)
    figure.savefig(io.BytesIO(), format="svg")
    lines = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    assert (len(lines["Heard"]), len(lines["Lost"])) == (walk.heard.sum(), (~walk.heard).sum())
    assert np.interp(walk.lengths, *lines["Fit"].T) == pytest.approx(predicted(radio, walk), abs=1)
    assert ("Fit, on flat ground" in lines) == (diffraction is not None)
