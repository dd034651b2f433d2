"""The denoisers' settings. The defaults of `nlms` and `wiener` are the paper's."""

from dataclasses import dataclass

from phonokit_reference.settings import Settings, setting


@dataclass(frozen=True)
class NlmsSettings(Settings):
    taps: int = setting(512, "The filter's length, at 2 kHz", 8, 1024, 8)
    step: float = setting(0.1, "The step size, mu", 0.001, 0.99)
    leakage: float = setting(0.001, "The share of each weight that is lost at each sample, alpha", 0, 0.01)


@dataclass(frozen=True)
class WienerSettings(Settings):
    taps: int = setting(512, "The filter's length, at 2 kHz", 2, 1024)
    block_s: float = setting(15.0, "How much sound one filter is fitted to", 2, 60, 0.2)
    memory: float = setting(0.75, "The weight of the block before, against this one; 0 fits each alone", 0, 0.99)
    tolerance: float = setting(0.0001, "The iteration ends when beta changes by less", 1e-9, 1)


@dataclass(frozen=True)
class SubbandSettings(Settings):
    memory_s: float = setting(8.0, "The time constant with which it forgets", 1, 30)
    closed: float = setting(4.0, "A band is left alone while its coherence is under this many times chance", 1, 50)
    open: float = setting(7.0, "And is cancelled in full above this many", 1, 100)

    def conflict(self) -> str | None:
        return "Make open at least 0.1 more than closed." if self.open < self.closed + 0.1 else None
