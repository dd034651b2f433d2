"""One heart's beats, as chest straps and their apps export them."""

from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2024, 5, 6, 23, 59, 30, tzinfo=UTC)  # The recording passes midnight.


def _at(seconds):
    return START + timedelta(seconds=float(seconds))


def _each_second(r_s):
    """A strap's rate is the mean of its last few intervals. This one's is centred, so that it has no lag."""
    seconds = np.arange(int(r_s[-1]))
    beats = np.interp([seconds - 1.5, seconds + 1.5], r_s, np.arange(len(r_s)))
    spans_s = np.clip(seconds + 1.5, r_s[0], r_s[-1]) - np.clip(seconds - 1.5, r_s[0], r_s[-1])
    return zip(seconds, np.rint(60 * (beats[1] - beats[0]) / spans_s).astype(int), strict=True)


def _intervals(r_s):
    return zip(r_s[1:], np.rint(1000 * np.diff(r_s)).astype(int), strict=True)


def _lines(heading, rows):
    return "".join(f"{line}\n" for line in (*heading, *rows))


def plain_rr(r_s):
    return _lines([], (ms for _, ms in _intervals(r_s)))


def rr_seconds_with_decimal_commas(r_s):
    return _lines(["Nr;RR (s)"], (f"{n};{ms / 1000}".replace(".", ",") for n, (_, ms) in enumerate(_intervals(r_s), 1)))


def flow_hrv(r_s):
    return _lines(["duration,offline"], (f"{ms},false" for _, ms in _intervals(r_s)))


def logger_rr(r_s):
    """Intervals arrive in a packet each second."""
    rows = (f"{_at(np.ceil(s)):%Y-%m-%dT%H:%M:%S}.123;{ms}" for s, ms in _intervals(r_s))
    return _lines(["Phone timestamp;RR-interval [ms]"], rows)


def logger_hr(r_s):
    rows = (f"{_at(s):%Y-%m-%dT%H:%M:%S}.000;{bpm};;" for s, bpm in _each_second(r_s))
    return _lines(["Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];"], rows)


def flow_session(r_s):
    heading = [
        "Name,Sport,Date,Start time,Duration,Total distance (km),Average heart rate (bpm),Average speed (km/h),Notes,",
        "P01 ,RUNNING,06-05-2024,23:59:30,00:02:00,0.00,88,,,",
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),Cadence,Altitude (m),Distances (m),Temperatures (C),",
    ]
    rows = (
        f"{'' if s else 1},00:{s // 60:02}:{s % 60:02},{bpm},0.0,00:00,,,0.00,27.1," for s, bpm in _each_second(r_s)
    )
    return _lines(heading, rows)


def unix_rates(r_s):
    return _lines(["timestamp,heart_rate"], (f"{_at(s).timestamp() * 1000:.0f},{bpm}" for s, bpm in _each_second(r_s)))


def tcx(r_s):
    points = "".join(
        f"<Trackpoint><Time>{_at(s):%Y-%m-%dT%H:%M:%S}.000Z</Time><HeartRateBpm><Value>{bpm}</Value></HeartRateBpm>"
        "</Trackpoint>"
        for s, bpm in _each_second(r_s)
    )
    space = "http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2"
    return (
        f'<?xml version="1.0"?><TrainingCenterDatabase xmlns="{space}"><Track>{points}</Track></TrainingCenterDatabase>'
    )


INTERVALS = (plain_rr, rr_seconds_with_decimal_commas, flow_hrv, logger_rr)
SERIES = (logger_hr, flow_session, unix_rates, tcx)
