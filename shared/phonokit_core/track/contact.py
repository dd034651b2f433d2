"""How well each channel hears the heart: its share in the mix, and its state in each window."""

from phonokit_core.events import CLIPPED, GOOD, LOST_CONTACT, NO_HEART, POOR_SEAL, SILENT
from phonokit_core.streaming import SILENT_SPAN, TICK_MS
from phonokit_core.track import BANDS, HOP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from phonokit_core.protocols import Values

SHARE_TICKS = 16
OVERLOADED_PERCENT = 33  # With this share of samples on the rails, no rate is given.
CLIPPED_PERCENT = 5  # With this share, clipping is the reason when no heart is heard.
# In a window with a rate, a channel hears the heart if it has this much of the best one's evidence.
LEAST_EVIDENCE_PERCENT = 30
LARGEST_BLEND_Q12 = 4 * 4096
SETTLING_TICKS = 5  # The bands' means say little about the seal until they have run this long.
CONTACT_DROP_Q8 = 2 * 256  # 12 dB less at 18-28 Hz than when the heart was last heard.
SEALED_TILT_Q8 = 2 * 256  # A sealed ear canal is at least 12 dB louder at 18-28 Hz than at 150-300 Hz.

_HOP_TICKS = HOP_MS // TICK_MS


class _Hop:
    """Totals over 5 s. `body` sums the level at 18-28 Hz, and `tilt` is its largest lead over that at 150-300 Hz."""

    def __init__(self) -> None:
        self.ticks = self.flat = self.railed = self.evidence = self.body = 0
        self.lowest, self.highest, self.tilt = 32767, -32768, -32768


class Contact:
    def __init__(self, tick_samples: int, sealed: int) -> None:
        self._tick_samples = tick_samples
        self._sealed = sealed
        self._hops = [_Hop()]
        self._recent = [0] * SHARE_TICKS
        self._at = 0
        self._settling = SETTLING_TICKS
        self._body_when_heard: int | None = None
        self.quality = 0  # Evidence over the last 3.2 s.

    def add_tick(self, tick: int, extremes: "Values", means: "Values", evidence: "Values", filler: bool) -> None:
        """Take in one tick of the kernels' summaries. Filler repeats one sample, which is not clipping."""
        if self._hops[-1].ticks == _HOP_TICKS:
            self._hops.append(_Hop())
        hop = self._hops[-1]
        lowest, highest, railed = extremes[3 * tick], extremes[3 * tick + 1], 0 if filler else extremes[3 * tick + 2]
        at = BANDS * tick
        body = (means[at + 1] + means[at + 2]) >> 1
        squares = 0 if 100 * railed >= OVERLOADED_PERCENT * self._tick_samples else evidence[tick]
        hop.ticks += 1
        if highest - lowest <= SILENT_SPAN:
            hop.flat += 1
        hop.railed += railed
        if lowest < hop.lowest:
            hop.lowest = lowest
        if highest > hop.highest:
            hop.highest = highest
        hop.evidence += squares
        hop.body += body
        if self._settling:
            self._settling -= 1
        else:
            hop.tilt = max(hop.tilt, body - ((means[at + 6] + means[at + 7]) >> 1))
        self.quality += squares - self._recent[self._at]
        self._recent[self._at] = squares
        self._at = (self._at + 1) % SHARE_TICKS

    def evidence(self) -> int:
        """How strongly the network heard S1 in the oldest open window, which is the first two hops."""
        return sum(hop.evidence for hop in self._hops[:2])

    def overloaded(self) -> bool:
        return self._has_signal() and self._railed_percent() >= OVERLOADED_PERCENT

    def close_window(self, heard: bool) -> int:
        """The channel's state. The older hop is then forgotten."""
        state = self._state(heard)
        old = self._hops.pop(0)
        if state == GOOD:
            # The older half: in the window in which a sensor comes off, the newer half is already quiet.
            self._body_when_heard = old.body // old.ticks
        return state

    def _state(self, heard: bool) -> int:
        hops = self._hops[:2]
        ticks = sum(hop.ticks for hop in hops)
        if not self._has_signal():
            return SILENT
        if self.overloaded():
            return CLIPPED
        if heard:
            return GOOD
        if 2 * sum(hop.flat for hop in hops) >= ticks:
            return SILENT
        if self._railed_percent() >= CLIPPED_PERCENT:
            return CLIPPED
        body = sum(hop.body for hop in hops) // ticks
        if self._body_when_heard is not None and body < self._body_when_heard - CONTACT_DROP_Q8:
            return LOST_CONTACT
        return POOR_SEAL if self._sealed and max(hop.tilt for hop in hops) < SEALED_TILT_Q8 else NO_HEART

    def _has_signal(self) -> bool:
        hops = self._hops[:2]
        return max(hop.highest for hop in hops) - min(hop.lowest for hop in hops) > SILENT_SPAN

    def _railed_percent(self) -> int:
        hops = self._hops[:2]
        return 100 * sum(hop.railed for hop in hops) // (sum(hop.ticks for hop in hops) * self._tick_samples)


def close_windows(contacts: "list[Contact]", answered: bool) -> "tuple[int, ...]":
    least = LEAST_EVIDENCE_PERCENT * max(contact.evidence() for contact in contacts)
    return tuple(contact.close_window(answered and 100 * contact.evidence() >= least) for contact in contacts)


def blend_weights(left: int, right: int, product: int) -> "list[int]":
    """From the ears' sums of squares and of products: for each, the Q12 weights of its own sound and the other's.

    Each is averaged with its least-squares prediction from the other. Noise that is one ear's own then falls, whatever
    their gain and polarity; and an ear that has fallen out predicts nothing, so it adds nothing.
    """
    both = (left + 1) * (right + 1)
    own = 4096 * both // (both + product * product)
    weights = []
    for other in (right, left):
        weights += [own, max(-LARGEST_BLEND_Q12, min(LARGEST_BLEND_Q12, own * product // (other + 1)))]
    return weights


def shares(contacts: "list[Contact]") -> "list[int]":
    """Each channel's weight in Q12, by the square of its quality: one that hears no heart has almost none."""
    best = max(contact.quality for contact in contacts) + 1
    weights = [(256 * (contact.quality + 1) // best) ** 2 for contact in contacts]
    total = sum(weights)
    return [4096 * weight // total for weight in weights]
