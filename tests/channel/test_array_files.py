# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as Sionna's ray tracer returns them by default, and as MATLAB saves a workspace."""

import struct
import sys
import zlib

import dense
import h5py
import numpy as np
import pytest
from gnuradio.ddwave import read_paths, read_trace
from scipy import io

RATE = 4e6
TAU = np.array([0, 1e-6, 2e-6])


def traced(rng, ends, paths, synthetic):
    """Return a[rx, rx_ant, tx, tx_ant, path], and a `tau` that is the same for all links."""
    shape = (ends[0], ends[2]) if synthetic else ends
    return dense.gaussian(rng, *ends, paths), np.broadcast_to(TAU[:paths], (*shape, paths))


ENDS = [(1, 1, 1, 1), (2, 1, 1, 1), (1, 2, 1, 1), (2, 2, 2, 2), (1, 4, 3, 2)]


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("paths", [1, 2, 3])
@pytest.mark.parametrize("synthetic", [False, True])
def test_a_pair_of_parts_is_one_complex_channel(tmp_path, rng, caplog, ends, paths, synthetic):
    a, tau = traced(rng, ends, paths, synthetic)
    file, links = tmp_path / "a.npz", list(np.ndindex(ends))
    for steps in (1, 2, 5):
        moving = (a[..., None] * np.exp(0.3j * np.arange(steps))).astype("c8")
        np.savez(file, a=(moving.real, moving.imag), tau=tau, sampling_frequency=1e4)
        for link, place in enumerate(links):
            assert np.array_equal(read_trace(file, RATE, link).gains, moving[place].T)
        with pytest.raises(ValueError, match=f"from 0 to {len(links) - 1}"):
            read_trace(file, RATE, len(links))
    for still in (a, a[..., None]):
        for more in ({}, {"doppler": 0 * tau}):
            np.savez(file, a=(still.real, still.imag), tau=tau, **more)
            for link, place in enumerate(links):
                assert [path.gain for path in read_paths(file, RATE, link=link)] == list(a[place])
    assert not caplog.text


@pytest.mark.parametrize("shape", [(7,), (2, 7), (3, 7), (2, 3, 7)])
def test_a_pair_that_was_squeezed(tmp_path, rng, shape):
    a = dense.gaussian(rng, *shape).astype("c8")
    tau = TAU[: shape[-2]] if a.ndim > 1 else 0.0
    io.savemat(tmp_path / "a.mat", {"a": (a.real, a.imag), "tau": tau, "sampling_frequency": 1e4})
    gains = read_trace(tmp_path / "a.mat", RATE, 0).gains
    assert np.array_equal(gains.T, a.reshape(-1, np.size(tau), 7)[0])


def test_time_steps_are_not_taken_for_links(tmp_path, rng):
    np.savez(tmp_path / "a.npz", a=dense.gaussian(rng, 1, 1, 1, 1, 3, 3), tau=[[TAU]])
    with pytest.raises(ValueError, match="3 time steps; save their sampling_frequency"):
        read_paths(tmp_path / "a.npz", RATE, link=0)


WAVY = np.cos(np.outer(np.arange(9), [0.1, 0.2, 0.3]))
TIMED = {"PathDelays": TAU, "SampleRate": 1e4}


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"pathGains": WAVY, **TIMED}, "both plus and minus"),
        ({"pathGains": WAVY + 0j, **TIMED}, "both plus and minus"),
        ({"pathGains": np.dstack([WAVY, WAVY]), **TIMED}, "real and imaginary parts"),
        ({"pathGains": [0, -3, -6], **TIMED}, "decibels"),
        ({"pathGains": [1, -0.5, 0.2], **TIMED}, ""),
        (
            {
                "a": np.ones((2, 1, 2, 1, 1, 1, 1)) * WAVY.T,  # a batch of two, with two antennas
                "tau": np.broadcast_to(TAU, (2, 1, 1, 3)),
                "sampling_frequency": 1e4,
            },
            "a is real",
        ),
    ],
)
def test_real_gains_are_read_as_they_are_with_a_warning(tmp_path, caplog, arrays, words):
    np.savez(tmp_path / "a.npz", **arrays)
    assert not read_trace(tmp_path / "a.npz", RATE, 0).gains.imag.any()
    assert words in caplog.text if words else not caplog.text


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def matrix(name, kind, words):
    flags, shape = element(6, struct.pack("<II", kind, 0)), struct.pack("<ii", len(words), 1)
    values = element(6, np.array(words, "<u4").tobytes())
    return element(14, flags + element(5, shape) + element(1, name) + values)


def matlab_object(name, class_name, packed):
    """Class 17 has three texts in place of a shape and a name, and then an object's number."""
    texts = b"".join(element(1, text) for text in (name, b"MCOS", class_name))
    number = matrix(b"", 13, [0xDD000000, 2, 1, 1, 1, 1])
    plain = element(14, element(6, struct.pack("<II", 17, 0)) + texts + number)
    small = zlib.compress(plain)
    return struct.pack("<II", 15, len(small)) + small if packed else plain


def save_workspace(file, variables, packed):
    io.savemat(file, variables, do_compression=packed)
    saved = file.read_bytes()
    first = matlab_object(b"channel", b"nrTDLChannel", packed)
    last = matlab_object(b"title", b"string", packed) + matrix(b"", 9, [0] * 8)
    file.write_bytes(saved[:128] + first + saved[128:] + last)


@pytest.mark.parametrize("packed", [False, True])
def test_a_workspace_with_objects_and_strays(tmp_path, rng, packed):
    file, gains = tmp_path / "a.mat", dense.gaussian(rng, 900, 3).astype("c8")
    strays = {"a": "text", "tau": 3, "notes": np.array(["x", 1], object), "empty": {}}
    info = {"info": {"PathDelays": TAU, "SampleRate": 1e4}}
    save_workspace(file, {**strays, "pathGains": gains, "run": info}, packed)
    assert np.array_equal(read_trace(file, RATE).gains, gains)
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(ValueError, match="cut short"):
        read_trace(file, RATE)
    save_workspace(file, {"pathGains": gains}, packed)
    with pytest.raises(ValueError, match="found 'pathGains', MATLAB objects"):
        read_trace(file, RATE)


def test_two_structures_must_agree(tmp_path):
    file, rest = tmp_path / "a.mat", {"pathGains": 1j * WAVY, "SampleRate": 1e4}
    io.savemat(file, {"one": {"PathDelays": TAU}, "two": {"PathDelays": TAU}, **rest})
    assert list(read_trace(file, RATE).delays) == [0, 4, 8]
    io.savemat(file, {"one": {"PathDelays": TAU}, "two": {"PathDelays": 2 * TAU}, **rest})
    with pytest.raises(ValueError, match=r"'one\.PathDelays' and 'two\.PathDelays'"):
        read_trace(file, RATE)


def save_v73(file, variables):
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, (kind, values) in variables.items():
            values = np.atleast_2d(values).T
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            root[name] = values
            root[name].attrs["MATLAB_class"] = np.bytes_(kind)
            if kind == "string":
                root[name].attrs["MATLAB_object_decode"] = 3
        root["#refs#/a"] = [0, 0]
    with open(file, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def test_hdf5_from_matlab_and_from_python(tmp_path, rng, monkeypatch):
    file, gains = tmp_path / "a.mat", dense.gaussian(rng, 3, 3, 2, 3).astype("c8")
    variables = {
        "pathGains": ("single", gains),
        "info/PathDelays": ("double", TAU),
        "sampleTimes": ("double", np.c_[0:3] / 1e4),
        "title": ("string", np.uint32([0xDD000000, 2, 1, 1, 1, 1])),
    }
    save_v73(file, variables)
    trace = read_trace(file, RATE, link=1)
    assert (list(trace.delays), trace.spacing) == ([0, 4, 8], 400)
    assert np.array_equal(trace.gains, gains[..., 0, 1])
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.update(a=gains[..., 0, 1].T, tau=TAU, sampling_frequency=1e4)
    assert read_trace(tmp_path / "a.h5", RATE) == trace
    save_v73(file, variables | {"sampleTimes": ("char", np.uint16([97, 98, 99]))})
    with pytest.raises(ValueError, match="sampleTimes must be an array of numbers"):
        read_trace(file, RATE, link=1)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match=r"install (python3-)?h5py, or .* save -v7"):
        read_trace(file, RATE)
