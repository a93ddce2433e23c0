"""The fit gives back what made a walk, keeps its promise, and says when it cannot."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import check_grad

from benchmarks import calibration as trials
from benchmarks.calibration import LORA, TRUTH, generated_walk, quiet
from relaygis.core.model.errors import InputError
from relaygis.core.radio.calibrate import Losses, _cost, calibrate, predicted_signal, warn_of_use
from relaygis.core.radio.doubts import arrivals_near, require_range
from relaygis.core.radio.signal import needed_signal


def walk_at(points):
    walk = trials.walk_at(points)
    noise = np.random.default_rng(0).normal(0, 5, len(points))
    return replace(walk, signal=predicted_signal(TRUTH, walk) + noise)


def warnings_of(walk, radio=LORA):
    said = []
    calibrate(radio, walk, said.append)
    return " ".join(said)


@pytest.fixture
def measurements(public_data):
    pytest.importorskip("rasterio")
    return public_data / "radio"


def test_each_half_of_bekaa_predicts_the_other(measurements):
    error, kept = trials.chessboard(LORA, trials.bekaa(measurements))
    assert error < 10
    assert 0.8 <= kept <= 0.97


def test_the_forest_keeps_its_promise(measurements):
    assert trials.arrivals(trials.FOREST_RADIO, trials.forest(measurements))[1] >= 0.85


def test_each_end_of_the_orchard_is_predicted_by_the_others(measurements):
    error, kept = trials.end_by_end(trials.PEACH_RADIO, trials.peach(measurements))
    assert error < 6.1
    assert kept >= 0.93


@pytest.mark.parametrize(("town", "gain"), [("quad", 0.7), ("duke", 0.7), ("unicamp", -0.2)])
def test_buildings_cut_the_error_in_towns(measurements, town, gain):
    without, with_them = trials.with_buildings(measurements, town)
    assert without - with_them >= gain


@pytest.mark.parametrize("seed", range(5))
def test_a_walk_with_a_third_lost_gives_back_its_range(seed):
    walk = generated_walk(seed, 300)
    assert 0.27 < 1 - walk.heard.mean() < 0.42
    assert abs(trials.range_error(walk)) < 0.15
    assert warnings_of(walk) == ""


def test_the_error_held_out_is_about_the_noise():
    fitted = calibrate(LORA, generated_walk(0, 1500, 1200), quiet)[0].calibration
    assert fitted.held_out_rmse_db == pytest.approx(7, abs=0.7)
    assert fitted.sigma_db == pytest.approx(np.hypot(7, 5), abs=0.6)


def test_more_fixed_ends_widen_the_spread_less():
    walk = replace(generated_walk(0, 400, 800), gateways=np.arange(400) % 4)
    fitted = calibrate(LORA, walk, quiet).radio.calibration
    assert fitted.sigma_db == pytest.approx(np.hypot(7, 2.5), abs=0.6)


def test_saturated_signals_say_only_at_least():
    walk = generated_walk(0, 600)
    walk = replace(walk, signal=np.minimum(walk.signal, -120), saturated=walk.signal > -120)
    assert walk.saturated.mean() > 0.25
    assert abs(trials.range_error(walk)) < 0.06
    with pytest.raises(InputError, match="SNR is low enough"):
        calibrate(LORA, replace(walk, saturated=walk.heard), quiet)


def test_a_lost_packet_has_the_limit_of_its_own_spreading_factor():
    walk = generated_walk(0, 600)
    handicaps = np.arange(600) % 2 * 12.5
    signal = np.where(walk.signal < LORA.sensitivity + handicaps, np.nan, walk.signal)
    assert abs(trials.range_error(replace(walk, signal=signal, handicaps=handicaps))) < 0.06
    assert trials.range_error(replace(walk, signal=signal)) < -0.1


def test_fits_that_cannot_be_right_are_doubted():
    walk = generated_walk(0, 200, 500)
    noise = np.random.default_rng(0).normal(-40, 1, 200)
    for spread, words in ((13, "sound walks stay under 12"), (25, "over 20 cannot be right")):
        scattered = replace(walk, signal=walk.signal + spread * (noise + 40) - 30)
        try:
            said = warnings_of(scattered)
        except InputError as error:
            said = str(error)
        assert words in said
    with pytest.raises(InputError, match="does not fall with distance"):
        calibrate(LORA, replace(walk, signal=noise - 70), quiet)
    with pytest.raises(InputError, match="no range"):
        require_range(0)
    said = []
    walk.signal[::2] = np.nan
    assert arrivals_near(walk, 400, said.append)[1] == pytest.approx(0.5, abs=0.15)
    assert "Do not rely on that range" in said[0]


def test_ten_scattered_places_keep_the_promise_at_another_fixed_end():
    others, kept = generated_walk(99, 2000, 600), []
    ends = np.random.default_rng(0).normal(0, 5, 2000)
    for seed in range(40):
        radio = calibrate(LORA, generated_walk(seed, 10, 600), quiet)[0]
        margin = needed_signal(radio, 0.9) - radio.sensitivity
        kept.append(np.mean(others.signal + ends >= predicted_signal(radio, others) - margin))
    assert 0.86 < np.mean(kept) < 0.95


def test_standing_still_counts_as_one_place():
    walk = generated_walk(1, 40, 900)
    lingering = walk[np.append(np.arange(40), np.zeros(500, int))]
    once, often = (calibrate(LORA, one, quiet)[0].calibration for one in (walk, lingering))
    assert often.places == once.places
    assert often.offset_db == pytest.approx(once.offset_db, abs=0.05)


def test_a_collision_beside_the_gateway_does_not_widen_the_spread():
    walk = generated_walk(2, 100)
    before = calibrate(LORA, walk, quiet)[0].calibration.sigma_db
    walk.signal[walk.lengths.argmin()] = np.nan
    assert calibrate(LORA, walk, quiet)[0].calibration.sigma_db == pytest.approx(before, abs=0.3)


def test_the_limit_is_that_of_the_weakest_packets_if_they_are_below_the_sensitivity():
    modest = replace(LORA, sensitivity=-120)
    fitted = calibrate(modest, generated_walk(3, 2000), quiet)[0].calibration
    assert fitted.limit_dbm == pytest.approx(-137, abs=0.5)


def test_the_gradient_is_that_of_the_cost():
    rng = np.random.default_rng(0)
    terms = [np.ones(50), rng.normal(size=50), rng.uniform(0, 60, 50), *rng.random((2, 50))]
    kinds = rng.integers(3, size=50)
    losses = Losses(
        np.column_stack(terms), rng.normal(40, 9, 50), kinds == 0, kinds == 1, rng.random(50), {}
    )
    cost, gradient = (lambda x, part=part: _cost(x, losses)[part] for part in (0, 1))
    assert check_grad(cost, gradient, np.array([2.0, 1, 2, 1, 1, 7])) < 1e-3


@pytest.mark.parametrize("heard", [0, 1, 4])
def test_too_few_places_are_refused(heard):
    walk = generated_walk(0, 30, 500)
    walk.signal[heard:] = np.nan
    with pytest.raises(InputError, match=f"heard at {heard} place"):
        calibrate(LORA, walk, quiet)


def test_poor_walks_get_warnings():
    angles = np.linspace(0, 6, 30)
    ring = 500 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert "at one distance" in warnings_of(walk_at(ring))
    assert "cluster" not in warnings_of(walk_at(ring))
    assert "cluster" in warnings_of(walk_at(ring / 8 + 700))
    assert "only 5 places" in warnings_of(generated_walk(0, 5, 500))
    walk = generated_walk(0)
    assert "no lost packets" in warnings_of(walk[walk.heard])
    assert "--sensitivity" in warnings_of(walk, replace(LORA, sensitivity=-160))


def test_what_cannot_be_right_is_left_out():
    walk = replace(generated_walk(0, 50, 900), diffraction=np.zeros(50))
    walk.lengths[0], walk.diffraction[1], walk.signal[2] = 0, np.nan, -10
    said = []
    assert len(calibrate(LORA, walk, said.append)[1].lengths) == 47
    assert all(word in line for word, line in zip(("bench", "DEM", "relayed"), said))


def test_a_plan_that_goes_beyond_its_walk_gets_a_warning():
    radio, said = calibrate(LORA, generated_walk(0, 50, 500), quiet)[0], []
    warn_of_use(radio, 600, False, said.append)
    warn_of_use(LORA, 5000, True, said.append)
    assert said == []
    warn_of_use(radio, 5000, True, said.append)
    assert "5,000 m" in said[0]
    assert "without --dem" in said[1]


def test_height_is_learnt_only_from_several_heights():
    steep = replace(TRUTH, calibration=replace(TRUTH.calibration, height_db=14))
    walk = generated_walk(0, 600, 900)
    noise = np.random.default_rng(0).normal(0, 4, 600)

    def fitted(heights):
        walk.heights[:, 0] = np.resize(heights, 600)
        signal = predicted_signal(steep, walk) + noise
        return calibrate(LORA, replace(walk, signal=signal), quiet).radio.calibration

    one, two = fitted([0.3]), fitted([0.3, 3])
    assert (one.height_db, one.diffraction_weight) == (5, 0.5)
    assert (one.sensor_height, one.gateway_height, one.site_sigma_db) == (0.3, 6, 5)
    assert (two.height_db, two.sensor_height) == pytest.approx((14, 0.95), rel=0.1)
