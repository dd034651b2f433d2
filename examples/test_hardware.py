"""Checks a flashed board from your own CI: pytest test_hardware.py --device /dev/ttyACM0"""

import phonokit


def test_the_board_computes_what_the_reference_does(assert_identical):
    wearer, windows = phonokit.simulate_wearer(11, 90, profile="belt"), []
    assert_identical(wearer.sound, rate=wearer.rate, profile="belt", on_rate=windows.append)
    assert abs(windows[0].bpm - 90) < 3


def test_the_board_has_not_restarted_by_itself(device):
    assert not phonokit.info(device).restarts
