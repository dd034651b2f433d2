"""The vest on real recordings and on its bench. Needs PHONOKIT_DATA."""

import numpy as np
import pytest

import phonokit
from vest import gains_db, harm_db, hospital_db

ROLES = "heart,heart,-,heart,heart,heart,heart,heart,noise,noise,ecg,noise,noise,noise,noise,noise"
R_PEAKS_S = (0.70, 1.80, 2.91, 3.98, 5.01, 5.98, 6.93, 7.85, 8.74)


@pytest.mark.parametrize("floating", [False, True])
def test_a_real_vest_gives_its_r_peaks_and_its_rate_with_and_without_the_ecg(data, floating):
    whole, by_ear = (
        phonokit.analyze(data / "vest" / "2vCAD.wav", profile="vest", channels=roles, floating=floating)
        for roles in (ROLES, ROLES.replace("ecg", "-"))
    )
    assert whole.ecg.r_peaks_s == pytest.approx(R_PEAKS_S, abs=0.02)
    assert (whole.ecg.bpm, whole.summary.bpm, by_ear.summary.bpm) == pytest.approx([59.7] * 3, abs=1.5)
    assert 30 < whole.ecg.r_to_s1_ms < 120


@pytest.mark.parametrize(("method", "least_db"), [("wiener", 17), ("subband", 19)])
def test_the_gain_on_the_bench(data, method, least_db):
    assert np.median(gains_db(data, method, {})) >= least_db


def test_subband_leaves_the_heart_alone(data):
    assert max(harm_db(data, "subband", {})) < -30
    murmur_band, heart_band = hospital_db(data, "subband", {})
    assert murmur_band <= -9
    assert heart_band >= -1
