"""A plan for a sensor that the user has: to keep in a file for a board, or to run on sound as it comes."""

import os
from pathlib import Path

from phonokit.analysis.analyzer import sensor_roles, sensor_shape
from phonokit.analysis.pipelines import VERIFIABLE, ModelPath, SettingValues, find_pipeline
from phonokit.files import write_file
from phonokit.recordings.roles import Roles
from phonokit_core import plan
from phonokit_core.errors import PhonokitError
from phonokit_reference.profiles import SENSOR_RATES_HZ, find_profile


def compile_plan(
    out: str | os.PathLike[str] | None = None,
    *,
    rate: float | None = None,
    profile: str = "chest",
    method: str = "track",
    channels: Roles = None,
    model: ModelPath = None,
    settings: SettingValues = None,
) -> bytes:
    """The plan that `phonokit_device.HeartMonitor` takes. It is also written to `out`, if that is given.

    `rate` is the sensor's in Hz, and by default the profile's. The other arguments are as for `analyze`.
    """
    pipeline = find_pipeline(method, find_profile(profile), model, settings, VERIFIABLE)
    rate = pipeline.profile.rate_hz if rate is None else rate
    if rate not in SENSOR_RATES_HZ:
        rates = ", ".join(map(str, SENSOR_RATES_HZ))
        raise PhonokitError(f"A board cannot take sound at {rate:g} Hz. Run its sensor at one of these rates: {rates}.")
    roles = sensor_roles(pipeline, channels)
    shape = sensor_shape(pipeline, rate, roles)
    if shape.columns != list(range(len(roles))):
        raise PhonokitError(
            f"The method {method} takes these channels as {','.join(shape.roles)}. Name and wire them in that order."
        )
    compiled = pipeline.plan_for(shape)
    if out is not None:
        write_plan(Path(out), compiled)
    return compiled


def write_plan(path: Path, compiled: bytes) -> None:
    try:
        with path.open("rb") as old:
            if old.read(len(plan.MAGIC)) not in (b"", plan.MAGIC):
                raise PhonokitError(f"{path} is there already, and is no plan. Give another name, such as belt.plan.")
    except OSError:
        pass  # Either there is no such file, or writing it will say what is wrong.
    write_file(path, compiled)
