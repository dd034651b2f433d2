"""A decoded plan: nested dictionaries, in which the key tells the type of the value. See docs/internals/plan.md."""

from typing import Any, Literal, Protocol, overload

Parameters = dict[str, int]  # A part of a plan that holds only integers.

_PlanInteger = (
    Literal["rate_hz", "channels", "delay_ms", "sealed", "hearts", "noises", "needs_rate"]
    | Literal["reject_q8", "height", "averaged", "height_q8", "clip_hop"]  # wavelet, envelope, unet
    | Literal["artefact_q8", "lowest_bin", "highest_bin", "search_bins", "first_share_q8", "start_bin"]  # spectral
)
_PlanParameters = Literal["features", "peaks", "early", "windows", "readings", "segments", "rules", "heartbeats"]
_PlanPart = (
    Literal["resampler", "decimator", "bands", "network", "probability", "chain", "confidence"]  # track
    | Literal["context", "timing"]
    | Literal["lowpass", "highpass", "bandpass", "transform", "fourier", "gaussian", "bank", "spectrogram", "subband"]
)
_PartInteger = (
    Literal["up", "down", "tick_samples", "levels", "rows", "before", "delay", "gain"]  # Filters
    | Literal["floor", "tick_frames", "source", "start", "hop", "points", "length", "frames", "rounds"]  # Spectra
    | Literal["lead", "size", "history", "at"]  # A network and its streams. A device adds each stream's `at`.
    | Literal["slope", "cap", "miss", "slip", "first", "slow", "follow", "restart", "doubt", "beam"]  # The chain
    | Literal["stray", "clear"]
    | Literal["unmatched", "boost", "distance", "rhythm", "halving", "blur", "network_q2", "memory"]  # The timing
    | Literal["bias_q8", "least_percent", "forget_q16", "closed_q8", "open_q8"]  # confidence, subband
)
_PartTable = (
    Literal["taps", "values", "fill", "gains", "weights_q8", "percent", "cosines", "window", "response"]
    | Literal["basis", "phase", "bands", "steps", "amplitudes", "inverse", "weights"]  # spectrogram
    | Literal["hearts", "periods"]  # context
)
_LayerInteger = Literal["taps", "width", "row_step", "tap_step", "output", "start", "size", "padding"]


class Table(Protocol):
    """A `phonokit_core.plan.Table`."""

    width: int
    data: bytearray

    def __len__(self) -> int: ...
    def values(self) -> tuple[int, ...]: ...


class Layer(Protocol):
    """One layer of a network. It `reads` [stream, offset] pairs if the network streams, and else layers' numbers."""

    @overload
    def __getitem__(self, key: Literal["kind"], /) -> str: ...
    @overload
    def __getitem__(self, key: _LayerInteger, /) -> int: ...
    @overload
    def __getitem__(self, key: Literal["weights", "bias", "multipliers", "shifts", "values"], /) -> Table: ...
    @overload
    def __getitem__(self, key: Literal["range"], /) -> list[int]: ...
    @overload
    def __getitem__(self, key: Literal["reads", "terms"], /) -> list[Any]: ...
    def pop(self, key: Literal["weights"], /) -> Table: ...


class Part(Protocol):
    """What one kernel or stage is made from."""

    @overload
    def __getitem__(self, key: _PartInteger, /) -> int: ...
    @overload
    def __getitem__(self, key: _PartTable, /) -> Table: ...
    @overload
    def __getitem__(self, key: Literal["histories", "frame_samples", "output", "shape"], /) -> list[int]: ...
    @overload
    def __getitem__(self, key: Literal["analysis", "synthesis"], /) -> "Part": ...
    @overload
    def __getitem__(self, key: Literal["bank", "filters", "streams"], /) -> list["Part"]: ...
    @overload
    def __getitem__(self, key: Literal["layers"], /) -> list[Layer]: ...
    @overload
    def __getitem__(self, key: Literal["tflite"], /) -> bytearray: ...
    def __setitem__(self, key: Literal["at"], value: int, /) -> None: ...
    def __contains__(self, key: str, /) -> bool: ...


class Plan(Protocol):
    """What a method is made from. One that runs other methods holds their whole plans."""

    @overload
    def __getitem__(self, key: Literal["method", "profile"], /) -> str: ...
    @overload
    def __getitem__(self, key: _PlanInteger, /) -> int: ...
    @overload
    def __getitem__(self, key: Literal["exponentials", "means", "gains_q16"], /) -> Table: ...
    @overload
    def __getitem__(self, key: _PlanParameters | Literal["nlms", "wiener"], /) -> Parameters: ...
    @overload
    def __getitem__(self, key: _PlanPart, /) -> Part: ...
    @overload
    def __getitem__(self, key: Literal["track", "ecg"], /) -> "Plan": ...
    @overload
    def __getitem__(self, key: Literal["gain_bits"], /) -> list[int]: ...
    @overload
    def __getitem__(self, key: Literal["signals"], /) -> list[dict[str, list[Part]]]: ...
    def __contains__(self, key: str, /) -> bool: ...
    @overload
    def get(self, key: _PlanPart, /) -> Part | None: ...
    @overload
    def get(self, key: Literal["track"], default: "Plan", /) -> "Plan": ...
