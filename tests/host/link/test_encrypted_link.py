"""The real host and the real runtime, with the air between them in the test's hands."""

import json
import os
import random
import struct
import sys

import pytest
from air_port import IDENTITY, KEY, AirPort, parse

from phonokit import DeviceError
from phonokit.link import keys
from phonokit.link.connection import Connection
from phonokit_core.wire import frames, link, messages, proofs

ACK, RESEND = 2, 3
SECRET = b"".join(b"private %04d " % number for number in range(300))


@pytest.fixture(autouse=True)
def own_keys(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))


@pytest.fixture
def air(tmp_path):
    return AirPort(tmp_path)


def connect(air):
    air.runtime.load_wearable().config_in_ram = SECRET  # What CONFIG answers with.
    return Connection(air, "belt")


def store(connection, data):
    step = connection.payload - struct.calcsize(messages.STORE_HEAD)
    for at in range(0, len(data), step):
        connection.ask(messages.STORE, struct.pack(messages.STORE_HEAD, 0, at) + data[at : at + step])


def overheard(air):
    return b"".join(air.from_host + air.from_device)


def changing_welcome(change):
    def down(data):
        (frame,) = parse(data)
        if frame.kind != link.WELCOME:
            return data
        about = json.loads(frame.payload[4:])
        return frames.encode(link.WELCOME, 0, 0, frame.payload[:4] + json.dumps(change(about)).encode())

    return down


def test_nothing_private_is_on_the_air_in_either_direction(air):
    connection = connect(air)
    assert connection.ask(messages.CONFIG) == SECRET
    store(connection, SECRET)
    assert air.runtime.wearable.upload == SECRET
    assert b"private" not in overheard(air)
    assert (air.radio.encryption, air.radio.link_encrypted, connection.warnings) == ("frames", False, ())


def test_the_longest_message_still_reaches_the_host(air):
    connection = connect(air)
    connection.set_clock()
    air.session.send(messages.DATA, SECRET[: frames.MAX_PAYLOAD])
    assert connection.ask(messages.CONFIG) == SECRET[: frames.MAX_PAYLOAD] + SECRET


def test_with_encryption_off_it_is_overheard_and_the_host_says_so(tmp_path):
    connection = connect(air := AirPort(tmp_path, encryption=False))
    assert connection.ask(messages.CONFIG) == SECRET
    assert b"private" in overheard(air)
    assert "is not encrypted" in connection.warnings[0]


@pytest.mark.parametrize("paired", [False, True])
def test_a_runtime_that_knows_no_encrypted_frames_is_read_and_named(tmp_path, paired):
    air = AirPort(tmp_path, encryption=False)
    air.down, air.paired = changing_welcome(lambda about: {k: v for k, v in about.items() if k != "encryption"}), paired
    connection = connect(air)
    assert connection.ask(messages.CONFIG) == SECRET
    assert ["too old to encrypt" in warning for warning in connection.warnings] == [True] * (not paired)


def test_a_board_that_can_encrypt_neither_way_lets_nobody_in(tmp_path):
    air = AirPort(tmp_path, cbc=None)
    with pytest.raises(DeviceError, match="would carry your data unencrypted"):
        connect(air)
    assert not air.session.unlocked


def test_a_board_without_aes_relies_on_pairing(tmp_path):
    connection = connect(air := AirPort(tmp_path, cbc=None, can_pair=True))
    assert connection.ask(messages.CONFIG) == SECRET
    assert (air.radio.link_encrypted, connection.warnings) == (True, ())


def test_a_host_without_cryptography_is_told_to_install_it(air, monkeypatch):
    monkeypatch.setitem(sys.modules, "phonokit_core.wire.aes", None)
    with pytest.raises(DeviceError, match="needs the package cryptography"):
        connect(air)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"encryption": None}, "did not agree"),
        ({"encryption": "off"}, "did not agree"),
        ({"encryption": "link"}, "did not agree"),
        ({"board": "another"}, "key is wrong"),
        ({"id": "ffffffff"}, "another id"),
    ],
)
def test_a_changed_welcome_unlocks_nothing(air, change, error):
    air.down = changing_welcome(lambda about: about | change)
    with pytest.raises(DeviceError, match=error):
        connect(air)
    assert not air.session.unlocked


def test_the_host_does_not_go_on_in_the_clear_when_the_refusal_is_hidden(air):
    """Whoever hides it would have to give the device's proof for a plain link, which this device never makes."""
    strip = changing_welcome(lambda about: about | {"encryption": "off"})
    agreed = frames.encode(messages.DATA, 0, 1, bytes(32)) + frames.encode(messages.DONE, 1, 1)
    air.down = lambda data: agreed if parse(data)[0].kind == messages.ERROR else strip(data)
    with pytest.raises(DeviceError, match="does not know the key"):
        connect(air)


def test_a_host_without_the_key_sends_nothing_private(air):
    keys.path_of(IDENTITY).unlink()
    with pytest.raises(DeviceError, match="needs the device's key"):
        store(connect(air), SECRET)
    assert b"private" not in overheard(air)


def test_an_overheard_proof_does_not_open_the_device_to_plain_commands(air):
    connect(air)  # It has proved the key, and not yet sent an encrypted frame.
    (answer,) = (frame for frame in air.inject(frames.encode(messages.CONFIG, 1, 2)) if frame.kind != ACK)
    assert (answer.kind, b"needs the device's key" in answer.payload) == (messages.ERROR, True)


def test_a_challenge_allows_one_try(air):
    keys.path_of(IDENTITY).unlink()
    connection, nonce = connect(air), os.urandom(16)

    def unlock(key):
        challenge = bytes.fromhex(connection.about["challenge"])
        bound = proofs.bound_key(key, [one for one in parse(overheard(air)) if one.kind == link.WELCOME][-1].payload)
        return connection.ask(messages.UNLOCK, nonce + proofs.proof(bound, proofs.HOST, challenge, nonce))

    for key in (bytes(32), KEY):
        with pytest.raises(DeviceError, match="key is wrong"):
            unlock(key)
    connection.greet()
    assert len(unlock(KEY)) == 32


def test_a_whole_recorded_session_cannot_be_played_again(air):
    store(connect(air), b"once")
    air.runtime.wearable.upload = b""
    air.reopen()
    answers = [frame for data in list(air.from_host) for frame in air.inject(data)]
    assert any(b"key is wrong" in frame.payload for frame in answers)
    assert (air.session.unlocked, air.runtime.wearable.upload) == (False, b"")


def plain_frames(rng):
    """Of each kind, with numbers near those in use."""
    kinds = link.HELLO, link.WELCOME, ACK, RESEND, messages.DATA, messages.DONE, messages.ERROR, messages.STORE
    return b"".join(frames.encode(kind, rng.randrange(4), rng.randrange(4), bytes(5) + b"forged") for kind in kinds)


def test_forged_plain_frames_have_no_effect_on_either_end(air):
    connection, rng = connect(air), random.Random(1)
    connection.set_clock()
    air.up = air.down = lambda data: data + plain_frames(rng)
    air.from_device.clear()
    store(connection, SECRET)
    assert connection.ask(messages.CONFIG) == air.runtime.wearable.upload == SECRET
    assert {frame.kind for frame in parse(b"".join(air.from_device))} == {frames.ENCRYPTED}


def test_a_forged_ack_or_resend_moves_no_window(air):
    connection = connect(air)
    list(connection.send(messages.CONFIG))
    connection.idle()
    for number in range(256):
        assert air.inject(frames.encode(ACK, 1, number) + frames.encode(RESEND, number, 0)) == []
        air.wait(-20)


def test_replayed_reflected_reordered_and_lost_frames_change_nothing_past_the_wrap_around(air):
    connection, rng = connect(air), random.Random(2)
    connection.set_clock()

    def meddler():
        late = []

        def meddle(data):
            old = rng.choices(air.from_host + air.from_device, k=3)
            if rng.random() < 0.05:
                late.append(data)
                return b"".join(old)
            return b"".join([*old, data, *(late.pop() for _ in list(late))])

        return meddle

    air.up, air.down = meddler(), meddler()
    for number in range(300):
        store(connection, b"%d" % number)
        assert air.runtime.wearable.upload == b"%d" % number
    assert connection.ask(messages.CONFIG) == SECRET


def test_an_answer_that_is_cut_off_is_not_taken_for_whole(air):
    connection = connect(air)
    connection.set_clock()
    passed = iter(range(5))
    done = b"".join(frames.encode(messages.DONE, number, 2) for number in range(12))
    air.down = lambda data: data if next(passed, None) is not None else done
    with pytest.raises(DeviceError, match="stopped answering"):
        connection.ask(messages.CONFIG)


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("lost", range(6))
def test_any_one_frame_of_the_start_may_be_lost(air, direction, lost):
    numbers = iter(range(1000))
    setattr(air, direction, lambda data: data * (next(numbers) != lost))
    assert connect(air).ask(messages.CONFIG) == SECRET
    assert b"private" not in overheard(air)


@pytest.mark.parametrize("again", [Connection.greet, Connection.end_session, Connection.reconnect])
def test_the_host_itself_starts_afresh_without_waiting(air, again):
    connection = connect(air)
    connection.set_clock()
    began = air.now()
    again(connection)
    assert connection.ask(messages.CONFIG) == SECRET
    assert air.now() - began < 1
    assert b"private" not in overheard(air)


def test_after_a_silence_a_plain_hello_locks_the_port_and_the_host_comes_back(air):
    connection = connect(air)
    connection.set_clock()
    connection.idle()
    air.wait(3000)
    assert [frame.kind for frame in air.inject(frames.encode(link.HELLO, 0, 0, b"abcd"))] == [link.WELCOME]
    assert not air.session.unlocked
    assert connection.with_retries(lambda: connection.ask(messages.CONFIG)) == SECRET
    assert b"private" not in overheard(air)


def test_repeats_do_not_pile_up_in_a_radio_that_is_busy(air):
    air.radio.busy = True
    for _ in range(20):
        air.radio.write(bytes(1000))
    air.radio.busy = False
    assert len(air.read()) == 5000
