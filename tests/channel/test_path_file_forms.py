# SPDX-License-Identifier: GPL-3.0-or-later
"""Path files with labels, totals and units, as people and their spreadsheets write them."""

import numpy as np
import pytest
from gnuradio.ddwave import read_paths

HEADER = "label,delay_ns,doppler_hz,power_db\n"
PLAIN = HEADER + "direct,0,1200,0\nwall,2500,-1350.5,-20\n"
PATHS = [(0, 1200 / 4e6, 1), (10, -1350.5 / 4e6, 0.1)]
TOTAL = ",2500,-150.5,-20\n"
EAST = "\u6771\u4eac\u30dd\u30fc\u30c8"  # its Shift-JIS has the bytes of a curly quote and a bar


@pytest.fixture
def read(tmp_path):
    def read(content):
        file = tmp_path / "paths.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_paths(file, 4e6)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN + "Total" + TOTAL,
        PLAIN + "\nGrand total:,,,0.04\nAverage,1250,-75.25,-10\n",
        (PLAIN + "\u5408\u8a08" + TOTAL).encode("cp932"),
        (PLAIN + "\u0418\u0442\u043e\u0433\u043e" + TOTAL).encode("cp1251"),
        "delay_ns,doppler_hz,power_db\n0,1200,0\n2500,-1350.5,-20\nSumme,-150.5,-20",
        PLAIN.replace("direct", "Total").replace("wall", "total reflection"),
        PLAIN.replace("wall", "max"),
        PLAIN.replace("wall", '"far\r\nwall, ""north"""'),
        PLAIN.replace("delay_ns", '"Delay\n(ns)"'),
        'delay_ns,doppler_hz,power_db,note\n0,1200,0,"\n2500,-1350.5,-20,"\n',
        PLAIN.replace("wall", EAST).encode("cp932"),
        PLAIN.replace("wall", EAST).replace(",", "|").encode("cp932"),
        PLAIN.replace("wall", EAST[0]).replace("-20", "\uff0d\uff12\uff10").encode("cp932"),
        PLAIN.replace("wall", "\u201cwall, north\u201d").encode("cp1252"),
        PLAIN.replace("wall", "wall\0\0"),
        f"```csv\n{PLAIN}```\n",
        "|delay_ns|doppler_hz|power_db|\n|---|--:|---|\n|0|1200|0|\n|2500|-1350.5|-20|\n",
        PLAIN.replace("-1350.5", "(1350.5)").replace("-20", "20-"),
        PLAIN.replace("1200", '"1,200"').replace("-1350", '"-1,350').replace(".5", '.5"'),
        "delay_ns;doppler_hz;power_db\n0;1.200;0\n2.500;-1.350,5;-20",
        PLAIN.replace("2500", "2500 ns").replace("-20", "-20dB"),
        PLAIN.replace(HEADER, HEADER + ",ns,Hz,-\n"),
        PLAIN.replace(HEADER, "Label,Delay,Doppler,Power\n,[ns],[Hz],[dB]\n"),
        "Delay,Doppler,Power\n0 us,1200 Hz,0 dB\n2.5 \xb5s,-1350.5 Hz,-20 dB",
        PLAIN.replace("power_db", "power_db,phase_deg"),
        PLAIN.replace("wall", HEADER + "wall"),
    ],
    ids=lambda _: "",
)
def test_what_has_one_reading_is_read(read, content):
    np.testing.assert_allclose(read(content), PATHS, atol=1e-12)


def test_a_last_path_that_happens_to_be_the_sum_stays(read):
    assert len(read(HEADER + "a,1,10,-1\nb,2,20,-2\nmean,3,30,-3\n")) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("2500", "2.5 us"), "line 3: '2.5 us' is not in the unit of delay_ns"),
        (PLAIN.replace(HEADER, HEADER + ",us,Hz,dB\n"), "line 2: 'us' is not in the unit"),
        (PLAIN.replace("direct", '"a\nb"').replace("-20", "x"), "line 4: power_db 'x'"),
        (PLAIN.replace("-20", "(-20)"), "not a plain number"),
        (b"\0\1\2\3" * 3 + b"\x80", "not a text file|no header"),
    ],
)
def test_what_has_two_is_refused_with_its_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
