"""The live view of `stream`: a few lines that change on a terminal, and a line for each rate anywhere else."""

from collections import deque
from typing import Self

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from phonokit.analysis.results import Heard, Window
from phonokit.cli import terminal
from phonokit.wearing.readings import Level, Notice, Pulse, Reading, Run

_LISTENING = "listening: the first rate takes about 15 s"
_BARS = "▁▂▃▄▅▆▇█"
_TREND_RATES = 48
_HEARD_FOR_S = 3
_LEAST_SPAN_BPM = 10
_METER_CELLS, _METER_DB = 30, 60


class LiveView:
    def __init__(self) -> None:
        self._live = Live(console=Console(highlight=False), auto_refresh=False)
        self._trend: deque[float | None] = deque(maxlen=_TREND_RATES)
        self._waiting(_LISTENING)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._live.stop()

    def show(self, reading: Reading) -> None:
        on_terminal = self._live.console.is_terminal
        if isinstance(reading, Window | Pulse):
            self._trend.append(reading.bpm)
            self._rate = _rate_line(reading)
            if not on_terminal:
                time_s = reading.end_s if isinstance(reading, Window) else reading.time_s
                click.echo(f"{time_s:8.0f} s  {self._rate.plain}")
        elif isinstance(reading, Heard):
            provisional = f"about {reading.bpm:.0f} bpm" if reading.bpm else "no rate yet"
            self._heard_s = reading.s1_s
            self._heard = Text(f"a beat at {reading.s1_s:.1f} s, {provisional}")
            if not on_terminal:
                click.echo(f"{reading.s1_s:8.2f} s  heard, {provisional}")
        elif isinstance(reading, Level):
            if self._heard and reading.time_s > self._heard_s + _HEARD_FOR_S:
                self._heard = Text("nothing", "dim")
            self._level = _level_line(reading)
        elif isinstance(reading, Run):
            self._waiting(_LISTENING)
            if not on_terminal:
                terminal.note(_LISTENING)
        elif isinstance(reading, Notice):
            if reading.kind in ("disconnected", "stopped"):
                self._waiting(reading.kind)  # An old rate must not pass for a present one.
            text = terminal.escaped(reading.text)
            if on_terminal:
                self._live.console.print(Text(text, "dim"))
            else:
                terminal.note(text)
        if on_terminal:
            self._live.start()
            rows = [("Heart rate", self._rate), ("Trend", _trend_line(self._trend)), ("Level", self._level)]
            if self._heard:
                rows.append(("Heard", self._heard))
            self._live.update(Text("\n").join(Text(f"{name:<12}") + line for name, line in rows), refresh=True)

    def _waiting(self, text: str) -> None:
        self._rate, self._level, self._heard, self._heard_s = Text(text, "dim"), Text(), Text(), 0.0


def _rate_line(reading: Window | Pulse) -> Text:
    if reading.bpm is None:
        return Text(f"no reading ({reading.reason})" if isinstance(reading, Window) else "no reading", "bold yellow")
    confidence = reading.confidence if isinstance(reading, Window) else None
    return Text.assemble(
        (f"{reading.bpm:.0f} bpm", "bold green"), "" if confidence is None else f"   confidence {confidence:.0%}"
    )


def _trend_line(trend: deque[float | None]) -> Text:
    if not (rates := [bpm for bpm in trend if bpm]):
        return Text()
    span = max(max(rates) - min(rates), _LEAST_SPAN_BPM)
    low = (max(rates) + min(rates) - span) / 2
    bars = "".join(_BARS[round((bpm - low) / span * (len(_BARS) - 1))] if bpm else " " for bpm in trend)
    return Text.assemble((bars, "cyan"), f"  {min(rates):.0f}-{max(rates):.0f} bpm")


def _level_line(level: Level) -> Text:
    cells = max(0, round(_METER_CELLS * (1 + level.level_dbfs / _METER_DB)))
    bar = ("█" * cells, "red" if level.clipped_share else "green"), ("░" * (_METER_CELLS - cells), "dim")
    clipping, lost = "  clipping" if level.clipped_share else "", f"  {level.lost_s:g} s lost" if level.lost_s else ""
    return Text.assemble(*bar, f"  {level.level_dbfs:.0f} dBFS{clipping}{lost}")
