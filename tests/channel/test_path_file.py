# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.ddwave import read_paths

PLAIN = "Delay (µs),Doppler (Hz),Power (dB),Phase (°)\n0,0,0,0\n2.5,-1250,-20,90\n"
HEADER = "delay_ns,doppler_hz,power_db\n"
SEMICOLONS = HEADER.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    def read(content, samp_rate=4e6, n=256):
        file = tmp_path / "paths.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_paths(file, samp_rate, n)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(encoding)
            for encoding in [
                "utf-8-sig",
                "utf-16",
                "utf-16-be",
                "utf-32",
                "cp1252",
                "cp850",
                "mac-roman",
            ]
        ),
        PLAIN.replace("µ", "\u03bc").replace("°", "deg").encode("shift-jis"),
        PLAIN.replace(",", "\t").replace("\n", "\r"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n"),
        PLAIN.replace("-", "\u2212"),
        PLAIN.replace("-", "\u2013").encode("cp1252"),
        PLAIN.replace("-1250", '"-1,250.0"'),
        "Delay, Doppler and power at site 4\n\n" + PLAIN.replace("\n", "\n,,,\n# seen twice\n"),
        "#,phase_deg,power_db,doppler_bins,delay_samples,note\n1,0,0,0,0\n2,90,-20,-.08,10,wall",
        "delay_ns,doppler_hz,power_db,phase_deg\n0,0,0,0\n2.5E3,-1250,-20,+90",
    ],
)
def test_reads_files_as_they_are_saved(read, content):
    np.testing.assert_allclose(read(content), [(0, 0, 1), (10, -1250 / 4e6, 0.1j)], atol=1e-12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("0,0,0\n", "no header"),
        (HEADER, "no paths below"),
        (b"PK\x03\x04", "workbook"),
        ("title\ndelay,doppler,power\n0,0,0", "line 2: 'delay' has no known unit"),
        ("delay_ns,power_db\n0,0", "line 1: there is no doppler column"),
        ("delay_us," + HEADER, "line 1: .* both give the delay"),
        ("phase_rad," + HEADER, "use phase_deg"),
        ("phse_deg," + HEADER, "meant to be phase_deg"),
        (HEADER + "0,0,0\n\n1,5,0,-3", "line 4: .* decimal commas"),
        (HEADER + "0,0", "line 2: power_db ''"),
        (HEADER + "#VALUE!,0,0\n0,0,0", "line 2: delay_ns '#VALUE!'"),
        (HEADER + "nan,0,0", "line 2: delay_ns 'nan'"),
        (HEADER + "-5,0,0", "line 2: .* negative"),
        (HEADER + "1e15,0,0", "line 2: delay="),
        (HEADER + "0,3e6,0", "half the sample rate"),
        (HEADER + "0,0,9999", "-300 to 300"),
        (HEADER + '"1,250",0,0', "line 2: .* write 1250 or 1,2500"),
        (SEMICOLONS + "1.250;0;0", "two readings"),
        (SEMICOLONS + "1.250;0;-1,5", "two readings"),
        (SEMICOLONS + "1.5;0;-1,5", "another decimal mark"),
    ],
)
def test_refuses_what_is_ambiguous(read, content, message):
    with pytest.raises(ValueError, match=f"paths.csv: .*{message}"):
        read(content)


def test_limits(read):
    assert len(read(HEADER + "0,0,0\n" * 4096)) == 4096
    with pytest.raises(ValueError, match="more than 4096"):
        read(HEADER + "0,0,0\n" * 4097)
    with pytest.raises(ValueError, match="10 MB"):
        read(HEADER + " " * 10**7)


def test_units_need_their_scale(read):
    with pytest.raises(ValueError, match="delay_ns needs the sample rate"):
        read(HEADER + "0,0,0", samp_rate=None)
    with pytest.raises(ValueError, match="doppler_bins needs the block length"):
        read("delay_samples,doppler_bins,power_db\n0,0,0", n=None)
