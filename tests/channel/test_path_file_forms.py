# SPDX-License-Identifier: GPL-3.0-or-later
"""Path files with labels, totals and units, as people and their spreadsheets write them."""

import re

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
        PLAIN + "Total (2 paths)" + TOTAL,
        PLAIN + "All paths" + TOTAL + "Count,2,2,2\nStd. dev.,1767.77,1803.48,14.14\n",
        PLAIN.replace("wall", "Near total,0,1200,0\nwall") + "Far total,2500,-1350.5,-20\n",
        PLAIN.replace("wall", "Reflections\nwall") + "\nSource: drive test, 3 May 2024\n",
        PLAIN.replace("-20", "-20,,measured twice"),
        PLAIN.replace("-20", "-20  # the far one"),
        PLAIN.replace("1200", '="1200"').replace("2500", "2.5D+03"),
        "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
        "Avg. delay (ns),Doppler frequency (Hz),Gain (dB)\n0,1200,0\n2500,-1350.5,-20",
        "delay_ns,doppler_hz,power_db,gain_db,power_mw\n0,1200,0,9,1\n2500,-1350.5,-20,9,.01",
        "label,direct,wall\ndelay_ns,0,2500\ndoppler_hz,1200,-1350.5\npower_db,0,-20\n",
        "# delay_ns doppler_hz power_db\n0.0e+00 1.2e+03 0.0e+00\n2.5e+03 -1.3505e+03 -2.0e+01\n",
        '"delay_ns" "doppler_hz" "power_db"\n"1" 0 1200 0\n"2" 2500 -1350.5 -20\n',
        "   delay_ns  doppler_hz  power_db\n0         0  1200.0  0\n1      2500  -1350.5  -20\n",
        "delay_ns no doppler_hz power_db\n0 #1 1200 0\n2500 #2 -1350.5 -20\nGrand Total 0 0 0",
        "delay_ns doppler_hz power_db label\n0 1200 0 direct\n2500 -1350.5 -20 total reflection",
        PLAIN.replace("wall", "far wall").replace(",", "   "),
        PLAIN.replace(",", " & ").replace("\n", " \\\\\n\\hline\n"),
    ],
    ids=lambda _: "",
)
def test_what_has_one_reading_is_read(read, content):
    np.testing.assert_allclose(read(content), PATHS, atol=1e-12)


def test_a_last_path_that_happens_to_be_the_sum_stays(read):
    assert len(read(HEADER + "a,1,10,-1\nb,2,20,-2\nmean,3,30,-3\n")) == 3


@pytest.mark.parametrize(
    ("rows", "count", "said"),
    [
        ("0,70,0 300,-20,-3 700,45,-8 1100,10,-9 2100,105,-20", 4, "line 6 .* left out"),
        ("0,0,0 300,-20,-3 700,45,-8 1000,25,-11", 4, "line 5 .* read as a path"),
        ("0,0,0 1,0,-3 2,0,-6 3,0,-9 6,0,-18", 5, "^$"),
        ("0,0,0 1,5,-2 2,10,-4 3,15,-6", 4, "^$"),
    ],
)
def test_a_sum_with_no_label_is_left_out_only_if_it_is_no_chance(read, caplog, rows, count, said):
    assert len(read("delay_ns,doppler_hz,power_db\n" + rows.replace(" ", "\n"))) == count
    assert re.search(said, caplog.text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("2500", "2.5 us"), "line 3: '2.5 us' is not in the unit of delay_ns"),
        (PLAIN.replace(HEADER, HEADER + ",us,Hz,dB\n"), "line 2: 'us' is not in the unit"),
        (PLAIN.replace("direct", '"a\nb"').replace("-20", "x"), "line 4: power_db 'x'"),
        (PLAIN + "roof,n/a,n/a,n/a", "line 4: delay_ns 'n/a'"),
        (PLAIN + "roof,#REF!,,", "line 4: delay_ns '#REF!'"),
        (PLAIN + "roof;10;20;-3", "line 4: "),
        ("delay_ns,0,2500\ndoppler_hz,0,x\npower_db,0,-3", "column 3: doppler_hz 'x'"),
        (PLAIN.replace("-20", "(-20)"), "not a plain number"),
        (b"\0\1\2\3" * 3 + b"\x80", "not a text file|no header"),
    ],
)
def test_what_has_two_is_refused_with_its_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
