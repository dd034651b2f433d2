"""A short `verify` with the very plan that a board is about to keep, which also tells whether it can keep up."""

from dataclasses import dataclass

from phonokit.analysis.pipelines import VERIFIABLE, find_pipeline
from phonokit.firmware.configuration import Prepared, open_pipeline
from phonokit.link.connection import Connection
from phonokit.link.ports import DeviceError
from phonokit.recordings.wearer import simulate_wearer
from phonokit.verification.replaying import compare
from phonokit_reference.profiles import PROFILES

_SECONDS = 11  # Enough for a rate from any method.
_MOST_REAL_TIME = 0.9


@dataclass(frozen=True)
class SelfTest:
    values: int
    real_time_share: float | None
    warnings: tuple[str, ...] = ()


def self_test(connection: Connection, prepared: Prepared) -> SelfTest:
    config, plan = prepared.stored["config"], prepared.plan
    if plan:
        shape = {"profile": config["profile"], "rate": config["rate"], "channels": prepared.stored["width"]}
        recording = open_pipeline(config, simulate_wearer(_SECONDS, 80, snr_db=6, **shape).sound)[1]
    else:  # The board will only send its sound. The lightest method shows that its runtime is whole.
        pipeline = find_pipeline("ecg", PROFILES["vest"], among=VERIFIABLE)
        recording = pipeline.open(simulate_wearer(2).sound, "ecg", 1000)
    comparison = compare(connection, plan or pipeline.plan_for(recording), recording)
    if comparison.mismatch:
        raise DeviceError(f"{connection.name} failed its self-test, at {comparison.mismatch}. Check its firmware.")
    if not plan:
        return SelfTest(comparison.values, None)
    share, longest_ms = comparison.usage[2] / 1e6 / _SECONDS, comparison.usage[3] // 1000
    if connection.about["kernels"] == "numba":  # That run included compiling the kernels, or loading them.
        share = compare(connection, plan, recording).usage[2] / 1e6 / _SECONDS
    if share > _MOST_REAL_TIME and config["sensor"] != "replay":
        lacks_numba = connection.about["family"] == "linux" and connection.about["kernels"] != "numba"
        remedy = "Install numba on a 64-bit system, set compute=host" if lacks_numba else "Set compute=host"
        raise DeviceError(
            f"{connection.name} takes {share:.0%} of real time for the method {config['method']}, and cannot keep up. "
            f"{remedy}, or lower the rate."
        )
    overruns = config["sensor"] in ("i2s", "adc") and longest_ms > 0.75 * config["buffer_ms"]
    warning = f"The method pauses for up to {longest_ms} ms, so sound will be lost. Set buffer_ms={2 * longest_ms}."
    return SelfTest(comparison.values, round(share, 4), (warning,) if overruns else ())
