"""The frames' encryption against published vectors, and against `cryptography` used as the docs say."""

import hashlib
import hmac
from pathlib import Path

import pytest
from air_port import KEY, SAMPLE_MESSAGES, SAMPLE_NONCE, SAMPLE_WELCOME, encrypted_frames, parse, sample_cipher
from cryptography.hazmat.primitives import hashes, padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from hypothesis import given, strategies as st

from phonokit_core.wire import aes, cipher, frames, proofs

SAMPLE = Path(__file__).parents[1] / "samples" / "encrypted-frames-v1.bin"


def ends():
    return sample_cipher(proofs.DEVICE, proofs.HOST), sample_cipher(proofs.HOST, proofs.DEVICE)


def opened(receiver, data):
    found = [receiver.decode(frame._replace(payload=memoryview(bytearray(frame.payload)))) for frame in parse(data)]
    return [(*frame[1:4], bytes(frame.payload)) for frame in found if frame]


def test_the_cipher_gives_the_vector_of_rfc_7518_appendix_b1():
    plaintext = (
        b"A cipher system must not be required to be secret, and it must be able to fall into the hands of the enemy "
        b"without inconvenience"
    )
    iv, associated = bytes.fromhex("1af38c2dc2b96ffdd86694092341bc04"), b"The second principle of Auguste Kerckhoffs"
    aead = cipher.Aead(aes.cbc, bytes(range(32)))
    data = aead.encrypt(iv, associated, plaintext)
    assert data.hex() == (
        "c80edfa32ddf39d5ef00c0b468834279a2e46a1b8049f792f76bfe54b903a9c9a94ac9b47ad2655c5f10f9aef71427e2"
        "fc6f9b3f399a221489f16362c703233609d45ac69864e3321cf82935ac4096c86e133314c54019e8ca7980dfa4b9cf1b"
        "384c486f3a54c51078158ee5d79de59fbd34d848b3d69550a67646344427ade54b8851ffb598f7f80074b9473c82e2db"
        "652c3fa36b0a7c5b3219fab3a30bc1c4"
    )
    assert aead.decrypt(iv, associated, memoryview(data)) == plaintext


def test_hmac_and_hkdf_give_the_first_vectors_of_rfc_4231_and_rfc_5869():
    mac = "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"
    assert proofs.hmac(b"\x0b" * 20, b"Hi There").hex() == mac
    derived = "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf"
    assert proofs.hkdf(b"\x0b" * 22, bytes(range(13)), bytes(range(0xF0, 0xFA))).hex() == derived


def as_documented(number, kind, sequence, handled, payload):
    bound = HKDF(hashes.SHA256(), 32, hashlib.sha256(SAMPLE_WELCOME).digest(), b"phonokit frames").derive(KEY)
    key = HKDF(hashes.SHA256(), 32, SAMPLE_NONCE, b"phonokit device").derive(bound)
    iv = Cipher(algorithms.AES(key[16:]), modes.ECB()).encryptor().update(number.to_bytes(16))
    padder = padding.PKCS7(128).padder()
    padded = padder.update(bytes([kind, sequence, handled]) + payload) + padder.finalize()
    ciphertext = Cipher(algorithms.AES(key[16:]), modes.CBC(iv)).encryptor().update(padded)
    tag = hmac.digest(key[:16], number.to_bytes(8) + iv + ciphertext + (64).to_bytes(8), "sha256")[:16]
    return frames.encode(4, 0, 0, number.to_bytes(8) + ciphertext + tag)


@given(st.lists(st.tuples(*[st.integers(0, 255)] * 3, st.binary(max_size=50) | st.just(bytes(1024))), min_size=1))
def test_frames_are_as_documented_and_come_back_whole(sent):
    device, host = ends()
    data = [device.encode(*message) for message in sent]
    assert data == [as_documented(number, *message) for number, message in enumerate(sent, 1)]
    assert opened(host, b"".join(data)) == sent


def test_the_stored_sample_is_still_read_and_written():
    assert opened(ends()[1], SAMPLE.read_bytes()) == SAMPLE_MESSAGES
    assert encrypted_frames() == SAMPLE.read_bytes()


def test_the_size_limits_are_exact():
    def size(length):
        return len(ends()[0].encode(16, 0, 0, bytes(length))) - frames.OVERHEAD

    assert size(cipher.MAX_PAYLOAD) <= frames.MAX_PAYLOAD < size(cipher.MAX_PAYLOAD + 1)
    assert max(size(length) - length for length in range(40)) == cipher.MAX_GROWTH
    device, host = ends()
    assert opened(host, device.encode(16, 0, 0, bytes(frames.MAX_PAYLOAD + 1))) == []


def test_a_changed_cut_or_lengthened_frame_is_dropped_although_its_crc_is_right():
    device, host = ends()
    (frame,) = parse(whole := device.encode(16, 1, 2, b"twenty bytes of data"))
    body = frame.payload
    forged = [(int.from_bytes(body) ^ 1 << bit).to_bytes(len(body)) for bit in range(8 * len(body))]
    forged += [body[:end] for end in range(len(body))] + [body + bytes(16), body[:24] + body[40:]]
    assert opened(host, b"".join(frames.encode(frames.ENCRYPTED, 0, 0, one) for one in forged)) == []
    assert opened(host, whole) == [(16, 1, 2, b"twenty bytes of data")]


@pytest.mark.parametrize(("order", "taken"), [((0, 0, 1, 0), [0, 1]), ((2, 1, 0, 3), [2, 3]), ((1, 257, 1), [1, 257])])
def test_a_replayed_or_overtaken_frame_is_dropped(order, taken):
    device, host = ends()
    sent = [device.encode(16, number % 256, 0, number.to_bytes(2)) for number in range(258)]
    assert [int.from_bytes(frame[3]) for frame in opened(host, b"".join(sent[at] for at in order))] == taken


def test_a_reflected_frame_and_one_from_another_session_are_dropped():
    device, host = ends()
    assert opened(device, device.encode(16, 0, 0, b"hi")) == []
    for welcome, nonce in ((SAMPLE_WELCOME + b" ", SAMPLE_NONCE), (SAMPLE_WELCOME, bytes(16))):
        other = cipher.Cipher(aes.cbc, proofs.bound_key(KEY, welcome), nonce, proofs.DEVICE, proofs.HOST)
        assert opened(host, other.encode(16, 0, 0, b"hi")) == []
