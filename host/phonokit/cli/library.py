"""The commands for a firmware author, who imports the heart monitor into a program of their own."""

from pathlib import Path
from typing import Any

import click

import phonokit
from phonokit.cli import device_output, options, terminal, wearing
from phonokit_core import methods, plan

# Named here too, so that --help need not load the bundler. A test keeps them the same as `phonokit.firmware.bundle`'s.
ARCHITECTURES = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp", "xtensa", "xtensawin", "rv32imc")


@click.command("compile", epilog="Example: phonokit compile belt.plan --profile belt --rate 8000")
@click.argument("out", metavar="OUT.plan", type=click.Path(dir_okay=False))
@options.profile
@options.method(options.VERIFIABLE)
@click.option("--rate", type=float, metavar="HZ", help="The sensor's sample rate.  [default: the profile's]")
@click.option("--channels", metavar="ROLES", help="Each channel's role, such as heart,heart.  [default: heart]")
@options.model
@options.settings
@options.as_json
def compile_plan(out: str, as_json: bool, **arguments: Any) -> None:
    """Write a plan for the device library's HeartMonitor."""
    from phonokit.firmware.compilation import write_plan

    with options.usage():
        compiled = phonokit.compile_plan(**arguments)
    write_plan(Path(out), compiled)
    spec = plan.decode([compiled])
    if as_json:
        facts = {key: spec[key] for key in ("method", "profile", "rate_hz", "channels")}
        terminal.print_json({"file": out, "bytes": len(compiled)} | facts)
    else:
        shape = f"{spec['channels']} channel(s) at {spec['rate_hz']} Hz"
        terminal.echo(f"{out}: {spec['method']} for {shape}, in {len(compiled):,} bytes")
    if spec["method"] in methods.LINUX_ONLY:
        terminal.warn([f"The method {spec['method']} runs only on CPython, and not on a microcontroller."])


@click.command(epilog="Example: phonokit install --device /dev/ttyACM0")
@wearing.device
@options.as_json
def install(device: str | None, as_json: bool) -> None:
    """Put the device library in a board's lib, for your own program."""
    result = phonokit.install(device)
    terminal.show(result, as_json, device_output.print_installed)
    terminal.warn(result.warnings)


@click.command(epilog="Example: phonokit package build/phonokit --arch armv6m")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False))
@click.option(
    "--arch",
    required=True,
    type=click.Choice(ARCHITECTURES),
    help="armv6m for a Pico, armv7emsp for a Pico 2, xtensawin for an ESP32 or S3, rv32imc for a C3.",
)
@options.as_json
def package(folder: str, arch: str, as_json: bool) -> None:
    """Write the device library as a package for mip, or for freezing."""
    count = len(phonokit.package(folder, arch))
    if as_json:
        terminal.print_json({"folder": folder, "architecture": arch, "files": count})
    else:
        terminal.echo(f"{folder} has the library for {arch}. Give its package.json to mpremote mip install.")


COMMANDS = [compile_plan, install, package]
