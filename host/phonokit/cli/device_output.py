"""What the commands for devices print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import click

from phonokit.cli.terminal import note, plain, styled

if TYPE_CHECKING:
    from phonokit import Flashed, Found, Info, Pulled


def print_found(one: Found, among: Sequence[Found]) -> None:
    click.echo(plain(f"{one.device:<{max(len(other.device) for other in among)}}  {one.kind:<10}  {one.description}"))


def print_config(config: Mapping[str, object]) -> None:
    _print_rows({name: ("off", "on")[value] if isinstance(value, bool) else value for name, value in config.items()})


def print_info(info: Info) -> None:
    rows: dict[str, object] = {"device": f"{info.name or 'not configured'} (id {info.id or '-'}) at {info.device}"}
    rows["board"] = f"{info.board}, {info.interpreter}"
    rows["runtime"] = f"{info.runtime}, {info.kernels} kernels, up for {_duration(info.uptime_s)}"
    rows["listening"] = (
        f"{info.method} for the {info.profile} profile, on the sensor {info.sensor}" if info.listening else "no"
    )
    if info.level_dbfs is not None:
        rows["level"] = f"{info.level_dbfs:.0f} dBFS peak, {info.clipped_share:.1%} clipped, {info.lost_s:g} s lost"
    if info.busy_share:
        rows["processor"] = f"{info.busy_share:.0%} busy"
    if info.heap_bytes is not None:
        rows["heap"] = f"{_size(info.heap_bytes)} used, {_size(info.free_heap_bytes or 0)} free"
    rows["log"] = _size(info.log_bytes) + (
        "" if info.log_room_bytes is None else f", room for {_size(info.log_room_bytes)} more"
    )
    rows["bluetooth"] = "on" if info.bluetooth else "off"
    _print_rows(rows)


def note_encryption(encryption: str | None) -> None:
    """Where nothing is encrypted, there is a warning."""
    if encryption == "frames":
        note("The Bluetooth link is not encrypted, so each frame is encrypted and authenticated with the device's key.")


def print_flashed(result: Flashed) -> None:
    config = result.config
    heap = f", {_size(result.heap_bytes)} of heap" if result.heap_bytes else ""
    click.echo(plain(f"{result.device}: {result.board}, {result.interpreter}, {result.architecture}{heap}"))
    click.echo(f"Sent {result.files_sent} of {result.files} files; every hash is right.")
    if result.identical:
        share = "" if result.real_time_share is None else f", in {result.real_time_share:.1%} of real time"
        click.echo(f"Self-test: {styled('identical', 'green')} to the reference in {result.values:,} values{share}.")
    wiring = (
        f" on the pins {config['pins']}" if config["pins"] else f" from {config['source']}" if config["source"] else ""
    )
    listening = f"{config['method']} for the {config['profile']} profile"
    click.echo(plain(f"{config['name']}: {listening}, sensor {config['sensor']}{wiring}."))


def print_pulled(result: Pulled) -> None:
    for run in result.runs:
        rate = "no rate" if run.bpm is None else f"{run.bpm:.1f} bpm"
        started = (run.started or "").replace("T", " ")[:19]
        click.echo(
            f"{run.run}  {started + ' UTC' if started else 'time unknown':<23}  {_duration(run.duration_s):>10}  {rate}"
        )
    erased = f", and erased {_size(result.erased_bytes)} on the device" * bool(result.erased_bytes)
    click.echo(plain(f"Copied {_size(result.new_bytes)} to {result.folder}{erased}."))


def _print_rows(rows: Mapping[str, object]) -> None:
    for name, value in rows.items():
        click.echo(plain(f"{name:<{max(map(len, rows))}}  {value}").rstrip())


def _size(count: int) -> str:
    unit, name = next(
        (entry for entry in ((1 << 30, "GB"), (1 << 20, "MB"), (1024, "KB")) if count >= entry[0]), (1, "bytes")
    )
    return f"{count / unit:.{int(unit > 1024)}f} {name}"


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
