"""The real runtime behind a radio with no stack, in the host's own thread and on a clock that the host's waits move."""

from phonokit.link import keys
from phonokit.link.ports import Port
from phonokit_core import checksummed, gatt
from phonokit_core.wire import aes, cipher, frames, messages, proofs
from phonokit_device.app.boards.linux import Board
from phonokit_device.app.radio import Radio
from phonokit_device.app.runtime import Runtime

IDENTITY = bytes(range(36))
KEY = IDENTITY[proofs.ID_SIZE :]
SAMPLE_WELCOME, SAMPLE_NONCE = b'abcd{"encryption": "frames"}', bytes(range(100, 116))
SAMPLE_MESSAGES = [(2, 0, 1, b""), (messages.DATA, 0, 1, b"heart sounds!"), (messages.DATA, 1, 1, bytes(range(40)))]


def sample_cipher(own_role, other_role):
    return cipher.Cipher(aes.cbc, proofs.bound_key(KEY, SAMPLE_WELCOME), SAMPLE_NONCE, own_role, other_role)


def encrypted_frames():
    device = sample_cipher(proofs.DEVICE, proofs.HOST)
    return b"".join(device.encode(*message) for message in SAMPLE_MESSAGES)


def parse(data):
    decoder = frames.Decoder()
    decoder.resize(frames.WIDEST_PAYLOAD)
    return [frame._replace(payload=bytes(frame.payload)) for frame in decoder.feed(data)]


class BareRadio(Radio):
    def __init__(self, board, encryption, cbc, can_pair):
        super().__init__(board, {"encryption": encryption}, IDENTITY, cbc, can_pair)
        self._payload_size = 1 << 16  # So that each notification is one whole frame.
        self.written, self.notified, self.busy = b"", [], False

    def _notify(self, uuid, data):
        assert uuid == gatt.FROM_DEVICE
        if not self.busy:
            self.notified.append(bytes(data))
        return not self.busy

    def _receive(self):
        data, self.written = self.written, b""
        return data

    def _keep_advertising(self):
        pass


class AirPort(Port):
    """`up` and `down` turn each frame into the bytes that arrive. `from_host` and `from_device` keep what was sent."""

    wired = False
    device_id = IDENTITY[: proofs.ID_SIZE].hex()

    def __init__(self, home, encryption=True, cbc=aes.cbc, can_pair=False):
        (home / "identity").write_bytes(checksummed.pack(checksummed.IDENTITY, IDENTITY))
        keys.store(IDENTITY)
        board = Board([], str(home))
        self._ms, board.now_ms = 0, lambda: self._ms
        self.runtime = Runtime(board)
        self.radio = BareRadio(board, encryption, cbc, can_pair)
        self.session = self.runtime.new_session(self.radio)
        self.up = self.down = lambda frame: frame
        self.from_host, self.from_device = [], []

    def now(self):
        return self._ms / 1000

    def write(self, data):
        self.from_host.append(data)
        self.radio.written += self.up(data)

    def read(self):
        while self.session.step():
            pass
        sent, self.radio.notified = self.radio.notified, []
        self.from_device += sent
        self._ms += 20
        return b"".join(map(self.down, sent))

    def inject(self, data):
        """Gives what the device answers."""
        self.radio.written += data
        return parse(self.read())

    def wait(self, ms):
        self._ms += ms

    def reopen(self):
        self.radio.connections += 1
        self.read()
