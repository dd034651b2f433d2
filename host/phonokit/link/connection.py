"""The host's end of the wire protocol, over any `Port`."""

import json
import os
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from phonokit.link import keys
from phonokit.link.ports import DeviceError, Disconnected, Port
from phonokit.text import printable
from phonokit_core.plan import VERSION as PLAN_VERSION
from phonokit_core.wire import cipher, frames, link, messages, proofs

Message = tuple[int, bytes]
_Result = TypeVar("_Result")

RECONNECT_S = 30
_TRIES = 5
_PADDING_RETRIES = 4
_SHORTEST_PAYLOAD = 128
_PROMPTS = (b">>> ", b"raw REPL")
_SPECIAL_TO_A_REPL = set(b"\x01\x02\x03\x04\x05([{'\"\\:")
_LONGEST_ANSWER = 1 << 20


class Refused(DeviceError):
    """The device answered with ERROR."""


class OutOfHeap(Refused):
    """The device had too little heap for what it was asked."""


class Cancelled(Exception):
    """`Connection.cancel` was set."""


class Connection:
    """Greets the device when made. Afterwards `about` is what the device said of itself.

    A runtime that was stopped, as mpremote does, is started again if `starts_runtime` is set.

    Over the air it is `locked` until both ends have proved the key, and until then sends nothing of the user's.
    `warnings` then says so if the link is not encrypted.
    """

    def __init__(
        self, port: Port, name: str, timeout_s: float = 30, retry_s: float = 1, starts_runtime: bool = True
    ) -> None:
        self.port, self.name, self._starts_runtime = port, name, starts_runtime
        self.timeout_s, self._retry_s = timeout_s, retry_s
        self._link = link.Link(1, messages.DEVICE_WINDOW)
        self._decoder = frames.Decoder()
        self._recent_output = b""
        self.cancel = threading.Event()  # Lets another thread end any wait.
        self.about: dict[str, Any] = {}
        self.payload = frames.MAX_PAYLOAD  # The most bytes that one message to the device may hold.
        self._cipher: cipher.Cipher | None = None
        self.warnings: tuple[str, ...] = ()
        self.locked = self._session_ended = False
        self._id = ""
        self.greet()

    @property
    def newest_plan(self) -> int:
        """The highest version of a plan that the device's runtime reads."""
        return 1 if self.about.get("plans", 1) == 1 else PLAN_VERSION

    def greet(self) -> None:
        """Start afresh, whatever the device was doing. Over the air, prove the key if this computer has it."""
        now = self.port.now
        nonce, deadline, started = (
            _repl_safe_nonce(),
            now() + max(self.timeout_s, self.port.start_s),
            not self._starts_runtime,
        )
        self._recent_output, self._decoder, self._session_ended = b"", frames.Decoder(), False
        self.locked = not self.port.wired
        wait_s, padded = self._retry_s, now()
        while now() < deadline:
            self._say_hello(nonce)
            again = min(now() + wait_s, deadline + self._retry_s)
            while now() < again and not self._at_prompt():
                greeting = self._exchange()[1]
                if greeting and greeting.kind == link.WELCOME and greeting.payload.startswith(nonce):
                    return self._welcome(greeting)
            if self._at_prompt():
                if started or not self.port.start_runtime():
                    break
                self._recent_output, started, deadline = b"", True, now() + self.timeout_s
            elif self.port.wired:
                # The device may be waiting for the rest of a frame. More often it is starting, and would only be
                # slowed by the padding, so that is sent sparingly.
                if now() - padded >= min(_PADDING_RETRIES * self._retry_s, self.timeout_s / 2):
                    self._io(self.port.write, bytes(frames.WIDEST_PAYLOAD + frames.OVERHEAD))
                    padded = now()
                self._io(self.port.write, b"\r")  # A REPL answers this with its prompt.
            else:  # Each HELLO voids the challenge before it, so only the answer to the last one will do.
                nonce, wait_s = _repl_safe_nonce(), 2 * wait_s
        errors = [line for line in self._recent_output.splitlines() if b"Error" in line and b"SyntaxError" not in line]
        said = f" It said: {printable(errors[0])}" if errors else ""
        raise Disconnected(
            f"{self.name} does not answer. Check its cable, or install the runtime: phonokit flash.{said}"
        )

    def reconnect(self, within_s: float = RECONNECT_S) -> None:
        deadline = self.port.now() + within_s
        while True:
            try:
                self.port.reopen()
                self._use_cipher(None)
                self.greet()
                return self.identify() if self._id else None
            except Disconnected:
                if self.port.now() > deadline:
                    raise
            if self.cancel.wait(0.3):
                raise Cancelled

    def identify(self) -> None:
        """Learn the device's id. From then on, this and `reconnect` refuse any other device that answers here."""
        found = self.about.get("uid") or self.about.get("id", "")
        if not found and not self.locked:  # An older runtime says it only here.
            found = self.status().get("id", "")
        if self._id not in ("", found):
            raise DeviceError(f"Another device now answers at {self.name}. Plug the first one back in, and try again.")
        self._id = found

    def end_session(self) -> None:
        """End whatever the device is sending, without waiting to hear so."""
        self._say_hello(_repl_safe_nonce())
        with suppress(OSError):
            self.port.write(b"".join(self._link.outgoing()))
        self._session_ended = True

    def idle(self) -> None:
        """Wait a moment, and raise if the line has broken."""
        self._exchange()

    def with_retries(self, work: Callable[[], _Result]) -> _Result:
        """Do the work, and again after each broken connection, a few times."""
        for _ in range(_TRIES):
            try:
                return work()
            except Disconnected:
                self.reconnect()
        return work()

    def send(self, kind: int, payload: bytes = b"") -> Iterator[Message]:
        """Send one message as soon as there is room, yielding what arrives meanwhile."""
        if self._session_ended:
            self.greet()
        if kind != messages.UNLOCK and self.locked:
            raise DeviceError(
                f"{self.name}: That needs the device's key. Plug it in by USB once, and run phonokit pair."
            )
        yield from self._until(lambda: self._link.can_send)
        self._link.send(kind, payload)

    def request(self, kind: int, payload: bytes, answer: int = messages.DONE) -> Iterator[Message]:
        """Send one message, and yield what arrives up to and including its answer."""
        yield from self.send(kind, payload)
        for message in self._until(lambda: False):
            yield message
            if message[0] == answer:
                return

    def ask(self, kind: int, payload: bytes = b"") -> bytes:
        """Give a wearable a command, and gather its answer."""
        data = bytearray()
        for found, part in self.request(kind, payload):
            if found == messages.DATA:
                data += part
            if len(data) > _LONGEST_ANSWER:
                raise DeviceError(f"{self.name} sends an answer without end. Flash it again.")
        return bytes(data)

    def ask_json(self, kind: int, payload: bytes = b"") -> dict[str, Any]:
        return self._parse(self.ask(kind, payload))

    def status(self) -> dict[str, Any]:
        return self.ask_json(messages.STATUS)

    def set_clock(self) -> None:
        self.ask(messages.CLOCK, struct.pack(messages.UNIX_MS, time.time_ns() // 1_000_000))

    def load(self, method: str, plan: bytes, trace: bool) -> int:
        """Upload a plan and start it. Gives the most bytes of sound that one message may hold."""
        try:
            return self._load(method, plan, trace)
        except Refused:
            # A second try can succeed where the heap ran out: MicroPython's collector takes a stale word on the stack
            # for a pointer, which can keep the last plan in the heap. Version 0.1.0 sends no code for that cause.
            self.greet()
            return self._load(method, plan, trace)

    def _load(self, method: str, plan: bytes, trace: bool) -> int:
        list(self.send(messages.LOAD, method.encode()))
        for at in range(0, len(plan), self.payload):
            list(self.send(messages.PLAN, plan[at : at + self.payload]))
        *_, (_, size) = self.request(messages.START, struct.pack(messages.FLAG, trace), messages.STARTED)
        if self.payload < frames.MAX_PAYLOAD:
            return self.payload
        return max(frames.MAX_PAYLOAD, min(frames.WIDEST_PAYLOAD, int.from_bytes(size, "little")))

    def _say_hello(self, nonce: bytes) -> None:
        """It is the last frame of an encrypted session, which a plain HELLO could not end at once."""
        self._link.greet(link.HELLO, nonce)
        self._use_cipher(None)

    def _use_cipher(self, used: cipher.Cipher | None) -> None:
        self._cipher, self._link.encode = used, used.encode if used else frames.encode

    def _at_prompt(self) -> bool:
        return self.port.wired and any(prompt in self._recent_output for prompt in _PROMPTS)

    def _parse(self, data: bytes) -> dict[str, Any]:
        try:
            return {**json.loads(data)}
        except (RecursionError, TypeError, ValueError) as error:
            raise DeviceError(f"{self.name} describes itself unreadably. Flash it again.") from error

    def _welcome(self, greeting: frames.Frame) -> None:
        if greeting.version != frames.VERSION:
            raise DeviceError(
                f"{self.name} speaks protocol {greeting.version}, and this phonokit {frames.VERSION}. "
                "Put the same version of phonokit on both."
            )
        self.about = self._parse(greeting.payload[messages.NONCE_SIZE :])
        self._link.restart()
        try:
            self._link.window = max(1, min(int(self.about["window"]), link.MAX_WINDOW))
            self.timeout_s = max(self.timeout_s, min(int(self.about.get("patience_s", 0)), 600))
            longest = int(self.about.get("input_bytes", frames.MAX_PAYLOAD + frames.OVERHEAD)) - frames.OVERHEAD
            self.payload = max(_SHORTEST_PAYLOAD, min(longest, frames.MAX_PAYLOAD))
            identity, challenge = (bytes.fromhex(self.about.get(name, "")) for name in ("id", "challenge"))
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise DeviceError(f"{self.name} describes itself unreadably. Flash it again.") from error
        if self.port.device_id not in ("", identity.hex()):
            raise DeviceError(f"{self.name} answers with another id than it advertises. Do not use it.")
        if self.locked and (key := keys.find(identity)):
            self._unlock(key, challenge, greeting.payload)

    def _unlock(self, key: bytes, challenge: bytes, welcome: bytes) -> None:
        """WELCOME may be forged. But a device that encrypts its frames takes and gives only proofs that say so."""
        nonce, encryption, used = os.urandom(proofs.CHALLENGE_SIZE), self.about.get("encryption"), None
        if encryption == "frames":
            key = proofs.bound_key(key, welcome)
            used = cipher.Cipher(self._aes(), key, nonce, proofs.HOST, proofs.DEVICE)
        answer = self.ask(messages.UNLOCK, nonce + proofs.proof(key, proofs.HOST, challenge, nonce))
        if not proofs.same(answer, proofs.proof(key, proofs.DEVICE, challenge, nonce)):
            raise DeviceError(f"{self.name} does not know the key of the device that it claims to be. Do not use it.")
        self.warnings = ()
        if used:
            self._link.restart()
            self._use_cipher(used)
            self._decoder.resize(frames.MAX_PAYLOAD + cipher.MAX_GROWTH)
            self.payload = min(self.payload, cipher.MAX_PAYLOAD)
        elif encryption == "off":
            self.warnings = (f"The link to {self.name} is not encrypted. To change that, set encryption=on.",)
        elif encryption != "link" and not self.port.paired:
            self.warnings = (
                f"The link to {self.name} is not encrypted, unless this computer has paired with it by itself. "
                "Its runtime is too old to encrypt frames. Update it over USB: phonokit flash.",
            )
        self.locked = False

    def _aes(self) -> "cipher.Cbc":
        """Imported late, so that a computer without it can still use USB."""
        try:
            from phonokit_core.wire.aes import cbc
        except ImportError as error:
            raise DeviceError(
                f"{self.name} encrypts its frames, which needs the package cryptography. Install it, or use USB."
            ) from error
        return cbc

    def _until(self, done: Callable[[], bool]) -> Iterator[Message]:
        progressed = retried = self.port.now()
        while True:
            while (waiting := self._link.peek()) is not None:
                message = waiting[0], bytes(waiting[1])
                self._link.release()
                if message[0] == messages.ERROR:
                    kind = OutOfHeap if message[1].endswith(messages.OUT_OF_HEAP) else Refused
                    raise kind(f"{self.name}: {printable(message[1].removesuffix(messages.OUT_OF_HEAP))}")
                yield message
                progressed = retried = self.port.now()
            if done():
                return
            in_flight = self._link.in_flight
            heard, now = self._exchange()[0], self.port.now()
            if self._link.in_flight < in_flight:
                progressed = retried = now
            elif now - progressed > self.timeout_s:
                raise Disconnected(f"{self.name} stopped answering. Check its cable and power, and try again.")
            elif not heard and now - retried > self._retry_s:
                self._link.retry()
                retried = now

    def _exchange(self) -> tuple[bool, frames.Frame | None]:
        if self.cancel.is_set():
            raise Cancelled
        for frame in self._link.outgoing():
            self._io(self.port.write, frame)
        data = self._io(self.port.read)
        self._recent_output = (self._recent_output + data)[-600:]
        received = self._decoder.feed(data)
        if self._cipher:
            received = filter(None, map(self._cipher.decode, received))
        return bool(data), self._link.receive(received)

    def _io(self, action: Callable[..., Any], *arguments: bytes) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            raise Disconnected(f"The connection to {self.name} broke. Reconnect it and try again.") from error


def _repl_safe_nonce() -> bytes:
    """HELLO may reach someone's own program, which Ctrl-C would stop. Or it may reach a REPL, which gives no prompt
    after an open bracket or quote, or in another of its modes.
    """
    while True:
        nonce = os.urandom(messages.NONCE_SIZE)
        if not _SPECIAL_TO_A_REPL & {*frames.encode(link.HELLO, 0, 0, nonce)[frames.OVERHEAD - 4 :]}:
            return nonce
