import random

import pytest
from hypothesis import given, strategies as st

from phonokit_core.wire import frames, link

payloads = st.lists(st.binary(max_size=60) | st.just(frames.SYNC * 9) | st.just(bytes(range(256)) * 4), max_size=6)


def decode(*pieces):
    decoder = frames.Decoder()
    return [(frame.sequence, bytes(frame.payload)) for piece in pieces for frame in decoder.feed(piece)]


def test_the_bytes_are_those_of_the_specification():
    assert frames.encode(19, 7, 3, b"hi").hex(" ") == "b7 5e 01 13 07 03 02 00 a8 48 68 69 af 5e 4a c6"


@given(payloads, st.integers(1, 50))
def test_any_cutting_gives_the_same_frames(sent, size):
    data = b"".join(frames.encode(16, number, 0, payload) for number, payload in enumerate(sent))
    assert decode(*(data[at : at + size] for at in range(0, len(data), size))) == list(enumerate(sent))


@given(payloads, st.binary(max_size=40), st.data())
def test_every_whole_frame_survives_any_damage_before_it(later, junk, data):
    victim = frames.encode(16, 200, 0, data.draw(st.binary(max_size=80)))
    start = data.draw(st.integers(0, len(victim) - 1))
    damaged = victim[:start] + junk + victim[data.draw(st.integers(start, len(victim))) :]
    whole = b"".join(frames.encode(16, number, 0, payload) for number, payload in enumerate(later))
    found = decode(damaged, whole, bytes(frames.MAX_PAYLOAD + frames.OVERHEAD))
    assert [frame for frame in found if frame[0] != 200] == list(enumerate(later))
    assert all(frames.encode(16, 200, 0, payload) == victim for number, payload in found if number == 200)


def test_no_flipped_bit_goes_unnoticed():
    frame = frames.encode(16, 1, 2, b"heart")
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert decode(damaged, frames.encode(16, 9, 0, b"next")) == [(9, b"next")]


@given(payloads, st.binary(max_size=20))
def test_a_blocking_reader_never_waits_past_a_frame(sent, junk):
    data = junk.replace(frames.SYNC[:1], b"") + b"".join(frames.encode(16, 0, 0, payload) for payload in sent)
    decoder, found, at = frames.Decoder(), [], 0
    while at + len(room := decoder.room()) <= len(data):
        room[:] = data[at : at + len(room)]
        at += len(room)
        found += [bytes(frame.payload) for frame in decoder.frames(len(room))]
    assert found == sent


def test_an_oversized_payload_is_refused():
    with pytest.raises(ValueError, match="too long"):
        frames.encode(16, 0, 0, bytes(frames.WIDEST_PAYLOAD + 1))


class End:
    def __init__(self, window, slots, messages):
        self.link, self.decoder = link.Link(window, slots), frames.Decoder()
        self.waiting, self.got = list(messages), []

    def turn(self, received):
        self.link.receive(self.decoder.feed(received))
        while message := self.link.peek():
            self.got.append(bytes(message[1]))
            self.link.release()
        while self.waiting and self.link.can_send:
            self.link.send(16, self.waiting.pop(0))
        return self.link.outgoing()


@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 8), st.sampled_from([0, 0.02, 0.3]))
def test_messages_arrive_once_and_in_order_over_a_bad_line(seed, up, down, loss):
    rng = random.Random(seed)
    upward, downward = ([rng.randbytes(rng.randrange(30)) for _ in range(300)] for _ in range(2))
    host, device = End(up, down, upward), End(down, up, downward)

    def line(sent):
        def damage(frame):
            at = rng.randrange(len(frame))
            return rng.choice([b"", frame[:at], frame[at:], frame * 2, frame[:at] + rng.randbytes(2) + frame[at + 1 :]])

        return b"".join(damage(frame) if rng.random() < loss else frame for frame in sent)

    data = b""
    for _ in range(20_000):
        data = line(device.turn(line(host.turn(data))))
        if (device.got, host.got) == (upward, downward):
            break
        if not data:
            host.link.retry()  # Only the host has a clock.
    assert (device.got, host.got) == (upward, downward)


def test_a_sender_waits_until_its_messages_are_handled():
    sender, receiver = link.Link(2, 1), link.Link(1, 2)

    def carry(source, target):
        target.receive(frames.Decoder().feed(b"".join(source.outgoing())))

    sender.send(16, b"a")
    sender.send(16, b"b")
    carry(sender, receiver)
    carry(receiver, sender)
    assert not sender.can_send
    with pytest.raises(ValueError, match="window"):
        sender.send(16, b"c")
    receiver.release()
    carry(receiver, sender)
    assert sender.can_send
    assert bytes(receiver.peek()[1]) == b"b"


def test_only_greetings_are_read_from_another_version():
    end = link.Link(1, 1)
    data = frames.encode(16, 0, 0, b"x", version=2) + frames.encode(link.HELLO, 0, 0, b"abcd", version=2)
    assert end.receive(frames.Decoder().feed(data)) == (2, link.HELLO, 0, 0, b"abcd")
    assert end.peek() is None
