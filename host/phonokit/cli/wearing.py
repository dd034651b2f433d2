"""The commands that put the runtime on a device, and work with it there."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

import click

import phonokit
from phonokit.cli import device_output, options, terminal

device = click.option("--device", metavar="D", help=f"{options.DEVICES}  [default: the only one attached]")
assignments = click.argument("values", nargs=-1, metavar="[KEY=VALUE]...")
importing = click.option("--import", "imported", type=click.Path(dir_okay=False), help="A TOML file of values.")


@contextmanager
def _values_as_usage() -> Iterator[None]:
    from phonokit.firmware.config_keys import BadValue

    try:
        yield
    except BadValue as error:
        raise click.UsageError(terminal.escaped(f"{error} Nothing was changed.")) from error


@contextmanager
def _until_interrupted() -> Iterator[None]:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell ignores it for a job in the background.
    with suppress(KeyboardInterrupt):
        yield


def _changes(imported: str | None, values: tuple[str, ...]) -> dict[str, object]:
    for value in values:
        if "=" not in value:
            raise click.UsageError(
                terminal.escaped(f"'{value}' has no '='. Write it as KEY=VALUE, such as profile=belt.")
            )
    return {**(phonokit.import_config(imported) if imported else {}), **dict(value.split("=", 1) for value in values)}


@click.command(epilog="Example: phonokit devices")
@click.option("--no-bluetooth", is_flag=True, help="Skip the three seconds of scanning.")
@options.as_json
def devices(no_bluetooth: bool, as_json: bool) -> None:
    """List the devices that are attached or in range."""
    found = phonokit.find_devices(bluetooth=not no_bluetooth)
    for one in found:
        terminal.show(one, as_json, partial(device_output.print_found, among=found))
    if not found:
        terminal.note("No device was found. Plug a board in, or try one without hardware: phonokit emulate linux")


@click.command(epilog="Example: phonokit info --device ble:left-ear")
@device
@options.as_json
def info(device: str | None, as_json: bool) -> None:
    """Show a device's state: level, clipping, memory and log."""
    result = phonokit.info(device)
    terminal.show(result, as_json, device_output.print_info)
    device_output.note_encryption(result.encryption)
    terminal.warn(result.warnings)


@click.command(epilog="Example: phonokit flash --profile belt")
@assignments
@device
@options.optional_profile("as it is")
@click.option("--method", type=click.Choice(options.METHODS), help="[default: as it is]")
@options.model
@importing
@click.option("--replace-main", is_flag=True, help="Move your own main.py aside, so that the board starts phonokit.")
@click.option("--source", type=click.Path(exists=True, file_okay=False), help="A folder with your copy of the runtime.")
@options.as_json
def flash(
    values: tuple[str, ...],
    device: str | None,
    imported: str | None,
    replace_main: bool,
    source: str | None,
    as_json: bool,
    **named: Any,
) -> None:
    """Install or update the runtime, and test it bit for bit."""
    with _values_as_usage():
        changes = _changes(imported, values) | {name: value for name, value in named.items() if value}
        result = phonokit.flash(device, changes, replace_main=replace_main, source=source, on_step=terminal.note)
    terminal.show(result, as_json, device_output.print_flashed)
    device_output.note_encryption(result.encryption)
    terminal.warn(result.warnings)


@click.command(epilog="Example: phonokit config name=left-ear gain=30 log=sound")
@assignments
@device
@importing
@click.option("--export", type=click.Path(dir_okay=False), help="Write the configuration to a TOML file.")
@options.as_json
def config(
    values: tuple[str, ...], device: str | None, imported: str | None, export: str | None, as_json: bool
) -> None:
    """Show or change a device's configuration."""
    with _values_as_usage():
        result = phonokit.configure(device, changes := _changes(imported, values))
    if export:
        phonokit.export_config(result, export)
    if as_json:
        terminal.print_json(result)
    else:
        device_output.print_config(result)
    if changes and (device or "").startswith("sim:"):
        terminal.note("This simulated device has now ended. For one that keeps its state, use phonokit emulate.")


@click.command(epilog="Example: phonokit stream --seconds 60 --record chest.wav")
@device
@click.option("--seconds", type=options.POSITIVE, help="How long.  [default: until Ctrl-C]")
@click.option("--record", type=click.Path(dir_okay=False), help="A new WAV file for the sound.")
@click.option("--early", is_flag=True, help="Also show each beat as it is heard, and a provisional rate.")
@options.as_json
def stream(device: str | None, seconds: float | None, record: str | None, early: bool, as_json: bool) -> None:
    """Show the heart rate live."""
    from phonokit.cli.live_view import LiveView
    from phonokit.wearing.readings import to_json

    readings: Any = phonokit.stream(device, seconds=seconds, record=record, early=early)
    with _until_interrupted(), closing(readings), LiveView() as view:
        for reading in readings:
            if as_json:
                terminal.print_json(to_json(reading))
            else:
                view.show(reading)


@click.command(epilog="Example: phonokit pull night --erase")
@click.argument("folder", metavar="DIR")
@device
@click.option("--erase", is_flag=True, help="Then erase from the device what was copied and verified.")
@options.as_json
def pull(folder: str, device: str | None, erase: bool, as_json: bool) -> None:
    """Copy a device's log, and write it as CSV and WAV."""
    with terminal.progress("Pulling", in_bytes=True) as advance:
        result = phonokit.pull(folder, device, erase=erase, on_progress=advance)
    terminal.show(result, as_json, device_output.print_pulled)
    terminal.warn(result.warnings)


@click.command(epilog="Example: phonokit pair")
@device
@click.option("--new", is_flag=True, help="Replace the key first, which shuts every other computer out.")
@options.as_json
def pair(device: str | None, new: bool, as_json: bool) -> None:
    """Over USB, give this computer a device's Bluetooth key."""
    path = phonokit.pair(device, new=new)
    if as_json:
        terminal.print_json({"id": path.name, "key_file": str(path)})
    else:
        click.echo(f"The key is in {path}")


@click.command(epilog="Example: phonokit reset")
@device
def reset(device: str | None) -> None:
    """Restart a device. Its configuration and log stay."""
    phonokit.reset(device)
    terminal.note("The device is back.")


@click.command(epilog="Example: phonokit emulate cortex-m4 --input night.wav")
@click.argument("kind", type=click.Choice(["cortex-m4", "linux", "pico", "rv32", "xtensa"]))
@click.option("--input", "sound", metavar="FILE", help="What its microphone hears.  [default: a simulated wearer]")
@options.optional_profile("chest")
@options.channels
@options.rate
@click.option("--speed", type=click.IntRange(0, 1000), default=1, help="Times real time; 0 for as fast as it can.")
@click.option("--once", is_flag=True, help="Stop at the end of the input, in place of playing it again.")
@click.option("--state", type=click.Path(file_okay=False), help="A folder in which its disk outlasts it.")
@click.option("--bluetooth", is_flag=True, help="Give it a virtual radio.")
@click.option("--blank", is_flag=True, help="Start it without a runtime or configuration, to be flashed.")
def emulate(kind: str, sound: str | None, **arguments: Any) -> None:
    """Start a simulated device, and print its port."""
    with _until_interrupted(), _values_as_usage(), phonokit.emulate(kind, sound, **arguments) as emulator:
        click.echo(emulator.port)
        if emulator.bus:
            terminal.note(f"To reach its radio: export DBUS_SYSTEM_BUS_ADDRESS='{emulator.bus}'")
        next_step = "flash or phonokit install" if arguments["blank"] else "stream"
        terminal.note(f"Try phonokit {next_step} in another terminal. Ctrl-C ends this device.")
        emulator.wait()


COMMANDS = [devices, info, flash, config, stream, pull, pair, reset, emulate]
