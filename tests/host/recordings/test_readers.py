"""The binary formats. WFDB and EDF files are written by those formats' own libraries."""

import struct
import sys
import zipfile

import h5py
import numpy as np
import pyedflib
import pytest
import scipy.io
import soundfile
import soxr
import wfdb
from hypothesis import given, strategies as st
from recordings import ECG, PCG, RATE, WEARER, near_truth, read

import phonokit
from phonokit import PhonokitError
from phonokit.recordings.roles import roles_from_labels

BOTH = np.column_stack([PCG, ECG])


def write_wfdb(folder, samples=BOTH, form="16"):
    options = {"fmt": [form] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2, "write_dir": str(folder)}
    wfdb.wrsamp("rec", RATE, ["mV"] * 2, ["PCG", "ECG"], d_signal=samples.astype(int), **options)
    return folder / "rec.hea"


def write_edf(path, signals=(("ECG II", ECG[::4], 250), ("PCG", PCG, RATE)), bits=16):
    kind = pyedflib.FILETYPE_EDFPLUS if bits == 16 else pyedflib.FILETYPE_BDFPLUS
    limits = {
        "digital_min": -(1 << bits - 1),
        "digital_max": (1 << bits - 1) - 1,
        "physical_min": -1,
        "physical_max": 1,
    }
    with pyedflib.EdfWriter(str(path), len(signals), kind) as file:
        file.setSignalHeaders([{"label": label, "sample_frequency": rate, **limits} for label, _, rate in signals])
        file.writeSamples([values.astype(np.int32) << bits - 16 for _, values, _ in signals], digital=True)
    return path


def patched(path, at, data):
    content = path.read_bytes()
    path.write_bytes(content[:at] + data + content[at + len(data) :])
    return path


@pytest.mark.parametrize(
    ("name", "kind", "subtype"),
    [
        ("a.wav", "WAVEX", "PCM_24"),
        ("a.wav", "WAVEX", "FLOAT"),
        ("a.wav", "WAV", "DOUBLE"),
        ("a.wav", "RF64", "PCM_16"),
        ("a.ogg", "OGG", "VORBIS"),
        ("a.mp3", "MP3", "MPEG_LAYER_III"),
        ("misnamed.csv", "FLAC", "PCM_16"),
    ],
)
def test_sound_files(tmp_path, capfd, name, kind, subtype):
    soundfile.write(tmp_path / name, soxr.resample(PCG / 65536, RATE, 16000), 16000, subtype, format=kind)
    result = phonokit.analyze(tmp_path / name)
    assert [beat.s1_s for beat in result.beats] == pytest.approx(WEARER.s1_s, abs=0.04)
    assert (result.warnings, capfd.readouterr().err) == ((), "")
    assert read(tmp_path / name)[1][:, 0] == pytest.approx(soundfile.read(tmp_path / name)[0], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "subtype"), [("WAV", "PCM_16"), ("WAVEX", "PCM_24"), ("WAV", "FLOAT"), ("RF64", "PCM_16")]
)
@pytest.mark.parametrize("claimed", [0, 2400, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_with_a_wrong_length_gives_every_whole_frame_and_a_warning(tmp_path, kind, subtype, claimed):
    soundfile.write(path := tmp_path / "a.wav", BOTH / 32768, RATE, subtype, format=kind)
    whole = read(path)[1]
    patched(path, 28 if kind == "RF64" else path.read_bytes().index(b"data") + 4, struct.pack("<I", claimed))
    path.write_bytes(path.read_bytes()[:-1])
    source, samples = read(path)
    assert np.array_equal(samples, whole[:-1])
    assert "than its header says" in source.warnings[0]


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"ID3\4" + bytes(200), b"\0"])
def test_what_follows_a_wavs_sound_is_not_sound(tmp_path, tail):
    soundfile.write(path := tmp_path / "a.wav", PCG, RATE)
    path.write_bytes(path.read_bytes() + tail)
    source, samples = read(path)
    assert (len(samples), source.warnings) == (len(PCG), ())


@pytest.mark.parametrize(("form", "bits"), [("16", 16), ("24", 24), ("32", 32), ("80", 8), ("212", 12)])
def test_wfdb_formats(tmp_path, form, bits):
    samples = np.random.default_rng(0).integers(1 - (1 << bits - 1), 1 << bits - 1, (70_001, 2))
    source, found = read(write_wfdb(tmp_path, samples, form))
    assert np.array_equal(found * 2 ** (bits - 1), samples)
    assert (source.rate_hz, source.labels, source.warnings) == (RATE, ("PCG", "ECG"), ())


@pytest.mark.parametrize(
    ("form", "data"), [("61", PCG.astype(">i2")), ("160", (PCG.astype(int) + 32768).astype("<u2"))]
)
def test_the_wfdb_formats_that_its_library_only_reads(tmp_path, form, data):
    (tmp_path / "r.dat").write_bytes(data.tobytes())
    (tmp_path / "r.hea").write_text(f"r 1 1000 {len(PCG)}\nr.dat {form}\n")
    assert np.array_equal(read(tmp_path / "r")[1] * 32768, wfdb.rdrecord(tmp_path / "r", physical=False).d_signal)


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat", "."])
@pytest.mark.parametrize("date", ["", " 25:61 0/0/0", " 10:00:00 2021-13-45"])
def test_a_wfdb_record_opens_by_any_of_its_names_whatever_its_date(tmp_path, name, date):
    path = write_wfdb(tmp_path)
    path.write_text(path.read_text().replace("\n", date + "\n", 1))
    result = phonokit.analyze(tmp_path / name, profile="vest")
    assert near_truth(result)
    assert result.ecg.bpm == pytest.approx(WEARER.bpm(), abs=0.5)


def test_wfdb_with_a_wav_two_rates_missing_samples_and_a_short_file(tmp_path):
    soundfile.write(tmp_path / "r.wav", PCG, RATE)
    (tmp_path / "r.dat").write_bytes(np.append(-32768, ECG[2:-200:2]).astype("<i2").tobytes())
    lines = [
        "# A comment",
        "r 2 500/1 6000",
        "r.wav 16x2+44 1 16 0 0 0 0 PCG",
        "r.dat 16 1000/mV 16 0 0 0 0 ECG lead II",
    ]
    (tmp_path / "r.hea").write_text("\r\n".join(lines), "utf-8-sig")
    source, samples = read(tmp_path / "r.hea")
    assert (source.rate_hz, source.labels, len(source.warnings)) == (RATE, ("PCG", "ECG lead II"), 1)
    assert np.array_equal(samples[:, 0] * 32768, PCG[:-200])
    assert np.array_equal(samples[::2, 1] * 32768, [np.nan, *ECG[2:-200:2]], equal_nan=True)


@pytest.mark.parametrize(("name", "bits"), [("a.edf", 16), ("a.BDF", 24)])
def test_edf_with_two_rates(tmp_path, name, bits):
    source, samples = read(write_edf(tmp_path / name, bits=bits))
    assert (source.rate_hz, source.labels, source.warnings) == (RATE, ("ECG II", "PCG"), ())
    assert np.array_equal(samples[::4, 0] * 32768, ECG[::4])
    assert np.array_equal(samples[:, 1] * 32768, PCG)
    assert near_truth(phonokit.analyze(tmp_path / name))


@pytest.mark.parametrize("claimed", [b"-1      ", b"3       ", b"99999999", b"        "])
def test_an_edf_with_a_wrong_count_gives_every_whole_record_and_a_warning(tmp_path, claimed):
    path = patched(write_edf(tmp_path / "a.edf"), 236, claimed)
    path.write_bytes(path.read_bytes()[:-1])
    source, samples = read(path)
    assert np.array_equal(samples[:, 1] * 32768, PCG[:-RATE])
    assert "holds 11 records" in source.warnings[0]


def test_an_interruption_of_an_edf_is_a_gap(tmp_path):
    path = patched(write_edf(tmp_path / "a.edf"), 192, b"EDF+D")
    path.write_bytes(path.read_bytes().replace(b"+11\x14\x14", b"+14\x14\x14").replace(b"+11.0", b"+14.0"))
    result = phonokit.analyze(path)
    assert (result.gaps, result.duration_s) == ((phonokit.Gap(11, 14),), 15)


@pytest.mark.parametrize(
    "variables",
    [
        {"PCG": PCG, "ECG": ECG, "fs": RATE, "note": "rest", "age": 30},
        {"x": PCG[:, None] / 7, "Fs": float(RATE), "beats": np.arange(5.0)},
        {"data": {"pcg": PCG, "sampleRate": RATE}},
        {"t": np.arange(len(PCG)) / RATE, "y": PCG},
        {"signal": np.vstack([PCG, 0 * PCG]), "sr": np.uint16(RATE)},
    ],
)
def test_mat_and_npz_files(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=True)
    np.savez_compressed(tmp_path / "a.npz", **variables.get("data", variables))
    assert near_truth(phonokit.analyze(tmp_path / "a.mat"))
    assert near_truth(phonokit.analyze(tmp_path / "a.npz"))


def test_a_mat_file_of_version_7_3_needs_its_extra(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["PCG"], file["ECG"], file["fs"] = PCG[None], ECG[None], [[1000.0]]
    assert near_truth(phonokit.analyze(patched(tmp_path / "a.mat", 0, b"MATLAB 7.3 MAT-file")))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(PhonokitError, match="extra 'mat73'"):
        phonokit.analyze(tmp_path / "a.mat")


@pytest.mark.parametrize(
    "array",
    [
        PCG,
        PCG.astype(">f4"),
        np.vstack([PCG, PCG]),
        (PCG // 256 + 128).astype("u1"),
        np.rec.fromarrays(BOTH.T, names="pcg,ecg"),
    ],
)
def test_npy_files_need_a_rate(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert near_truth(phonokit.analyze(tmp_path / "a.npy", rate=RATE))
    with pytest.raises(PhonokitError, match="no rate is assumed"):
        phonokit.analyze(tmp_path / "a.npy")


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with pytest.raises(PhonokitError, match="not a NumPy file of numbers"):
        phonokit.analyze(tmp_path / "a.npy", rate=RATE)


@pytest.mark.parametrize(
    ("labels", "roles"),
    [
        ("PCG,ECG", "heart,ecg"),
        ("lead_I,lead_II,v3,v4", "-,ecg,-,-"),
        ("I,II,III,heartSound", "-,ecg,-,heart"),
        ("V1,V2", "heart,heart"),
        ("left,right,EKG", "heart,heart,ecg"),
        ("Mic 1,Noise mic,ambient,accX,other", "heart,noise,-,-,-"),
        ("ch1,Heart rate,Temperature", "heart,-,-"),
    ],
)
def test_roles_come_from_labels(labels, roles):
    assert ",".join(roles_from_labels(labels.split(","))) == roles


def test_given_roles_replace_the_labels(tmp_path):
    assert near_truth(phonokit.analyze(write_wfdb(tmp_path, BOTH[:, ::-1]), channels="ecg,heart"))
    with pytest.raises(PhonokitError, match=r"2 channel\(s\) \(PCG, ECG\)"):
        phonokit.analyze(tmp_path / "rec", channels="heart")


def boastful(folder):
    (folder / "r.dat").write_bytes(bytes(100))
    for name, header in [
        ("wide", "r 999999999 1000"),
        ("deep", "r 1 1000\nr.dat 16x999999999"),
        ("fast", "r 1 1e9\nr.dat 16"),
    ]:
        (folder / f"{name}.hea").write_text(header)
    patched(write_edf(folder / "deep.edf"), 256 + 216 * 3, b"99999999")
    patched(write_edf(folder / "wide.edf"), 252, b"9999")
    soundfile.write(folder / "wide.wav", np.zeros((10, 300)), RATE)
    with (folder / "long.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (1 << 40,)})
    with zipfile.ZipFile(folder / "long.npz", "w") as archive:
        archive.write(folder / "long.npy", "pcg.npy")
    scipy.io.savemat(folder / "long.mat", {"pcg": PCG})
    patched(folder / "long.mat", 160, struct.pack("<ii", 1, 2_000_000_000))
    (folder / "wide.csv").write_text("1," * 100_000)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("wide.hea", "1 to 256 can be read"),
        ("deep.hea", "claims 999999999 samples"),
        ("fast.hea", "between 100 and 768000 Hz"),
        ("deep.edf", "over 64 MB"),
        ("wide.edf", "header is damaged"),
        ("wide.wav", "300 channels"),
        ("long.npy", "shorter than its header says"),
        ("long.npz", "claims 1,099,511,627,776 values"),
        ("long.mat", "claims 2,000,000,000 values"),
        ("wide.csv", "over 65536 characters"),
    ],
)
def test_a_file_past_a_limit_is_refused_by_its_header(tmp_path, name, message):
    boastful(tmp_path)
    with pytest.raises(PhonokitError, match=message):
        phonokit.analyze(tmp_path / name)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    write_wfdb(folder, BOTH[:3000] // 32, "212")
    patched(write_edf(folder / "a.edf", [("PCG", PCG[:3000], RATE)]), 192, b"EDF+D")
    soundfile.write(folder / "a.wav", PCG[:3000], RATE, format="RF64")
    np.save(folder / "a.npy", PCG[:3000])
    np.savez(folder / "a.npz", pcg=PCG[:3000], fs=RATE)
    rows = "".join(f"{at / RATE};{value}\n" for at, value in enumerate(PCG[:300]))
    (folder / "a.csv").write_text("Rate: 1000 Hz\ntime;pcg\n" + rows.replace(".", ","))
    return {path: path.read_bytes() for path in folder.iterdir()}


JUNK = st.binary(max_size=4) | st.text('0123456789-+.,;:ex"/ \n\t', max_size=10).map(str.encode)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["rec.hea", "a.edf", "a.wav", "a.npy", "a.npz", "a.csv"])
@given(damage=st.lists(st.tuples(st.integers(0, 110) | st.integers(0, 3000), JUNK), max_size=3), cut=st.booleans())
def test_a_damaged_file_is_read_or_refused_in_one_line(sound_files, name, damage, cut):
    path, content = next(item for item in sound_files.items() if item[0].name == name)
    for at, junk in damage:
        content = content[:at] + junk + (b"" if cut else content[at + len(junk) :])
    path.write_bytes(content)
    try:
        source, samples = read(path, RATE if name == "a.npy" else None)
    except PhonokitError as error:
        assert "\n" not in str(error) and str(path.parent) in str(error)
    else:
        assert samples.shape[1] == source.channels


@pytest.mark.parametrize(
    ("name", "options", "bpm"),
    [
        ("formats/ECGPCG0003.mat", {}, 90.1),
        ("formats/9_14-10-21_pcg.csv", {}, 96.2),
        ("formats/9_14-10-21_ecg.csv", {}, 96.2),
        (
            "vest/2vCAD.wav",
            {"channels": "heart,heart,-,heart,heart,heart,heart,heart,noise,noise,ecg" + ",noise" * 5},
            59.7,
        ),
    ],
)
def test_files_as_their_publishers_saved_them(data, name, options, bpm):
    assert phonokit.analyze(data / name, **options).summary.bpm == pytest.approx(bpm, abs=2)


def test_a_phones_recording_and_a_published_wfdb_record(data):
    assert phonokit.analyze(data / "formats/normal__201102081321.wav").summary.bpm
    result = phonokit.analyze(data / "physionet2016/training-a/a0003", profile="vest")
    assert result.summary.bpm == pytest.approx(result.ecg.bpm, abs=2)
