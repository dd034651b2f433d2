"""What the commands for devices print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import click

from phonokit.cli.terminal import echo, escaped, note, styled

if TYPE_CHECKING:
    from phonokit import Flashed, Found, Info, Installed, Pulled


def print_found(one: Found, among: Sequence[Found]) -> None:
    echo(f"{one.device:<{max(len(other.device) for other in among)}}  {one.kind:<10}  {one.description}")


def print_config(config: Mapping[str, object]) -> None:
    switches = {name: "on" if value else "off" for name, value in config.items() if isinstance(value, bool)}
    _print_rows({**config, **switches})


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
    room = "" if info.log_room_bytes is None else f", room for {_size(info.log_room_bytes)} more"
    rows["log"] = _size(info.log_bytes) + room
    rows["bluetooth"] = "on" if info.bluetooth else "off"
    _print_rows(rows)


def note_encryption(encryption: str | None) -> None:
    """This covers only encrypted frames. Where nothing is encrypted, the result has a warning instead."""
    if encryption == "frames":
        note("The Bluetooth link is not encrypted, so each frame is encrypted and authenticated with the device's key.")


def print_installed(result: Installed) -> None:
    board = f"{result.board} ({result.interpreter}, {result.architecture})"
    echo(f"The library is on {board}: {result.files_sent} of {result.files} files were sent.")


def print_flashed(result: Flashed) -> None:
    config = result.config
    heap = f", {_size(result.heap_bytes)} of heap" if result.heap_bytes else ""
    echo(f"{result.device}: {result.board}, {result.interpreter}, {result.architecture}{heap}")
    click.echo(f"Sent {result.files_sent} of {result.files} files; every hash is right.")
    if result.identical:
        share = "" if result.real_time_share is None else f", in {result.real_time_share:.1%} of real time"
        click.echo(f"Self-test: {styled('identical', 'green')} to the reference in {result.values:,} values{share}.")
    source = f" from {config['source']}" if config["source"] else ""
    wiring = f" on the pins {config['pins']}" if config["pins"] else source
    listening = f"{config['method']} for the {config['profile']} profile"
    echo(f"{config['name']}: {listening}, sensor {config['sensor']}{wiring}.")


def print_pulled(result: Pulled) -> None:
    for run in result.runs:
        rate = "no rate" if run.bpm is None else f"{run.bpm:.1f} bpm"
        started = run.started.replace("T", " ")[:19] + " UTC" if run.started else "time unknown"
        click.echo(f"{run.run}  {started:<23}  {_duration(run.duration_s):>10}  {rate}")
    erased = f", and erased {_size(result.erased_bytes)} on the device" if result.erased_bytes else ""
    echo(f"Copied {_size(result.new_bytes)} to {result.folder}{erased}.")


def _print_rows(rows: Mapping[str, object]) -> None:
    for name, value in rows.items():
        click.echo(escaped(f"{name:<{max(map(len, rows))}}  {value}").rstrip())


def _size(count: int) -> str:
    for unit, name, decimals in ((1 << 30, "GB", 1), (1 << 20, "MB", 1), (1024, "KB", 0)):
        if count >= unit:
            return f"{count / unit:.{decimals}f} {name}"
    return f"{count} bytes"


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
