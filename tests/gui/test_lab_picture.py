# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that the lab sends."""

import numpy as np
import pytest
from gnuradio.ddwave._gui.lab import picture, tiles
from PIL import Image


def test_an_image_is_cropped_to_its_middle_and_scaled(tmp_path):
    wide = Image.new("RGB", (900, 100), "red")
    wide.paste("blue", (350, 0, 550, 100))
    wide.save(tmp_path / "wide.png")
    pixels = picture.read_picture(str(tmp_path / "wide.png"))
    assert pixels.shape == (tiles.HEIGHT, tiles.WIDTH, 3)
    assert np.all(pixels == (0, 0, 255))


def test_a_transparent_image_lies_on_white(tmp_path):
    Image.new("RGBA", (1, 1)).save(tmp_path / "clear.png")
    assert np.all(picture.read_picture(str(tmp_path / "clear.png")) == 255)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda file: file.mkdir(), "is not a file; give a PNG or a JPEG"),
        (lambda file: file.write_text("words"), "is damaged or is no picture"),
        (lambda file: file.touch(), "is damaged or is no picture"),
        (lambda file: Image.new("1", (9000, 9000)).save(file), "9,000 by 9,000 pixels.*scale it"),
    ],
)
def test_a_bad_image_is_refused_with_a_way_out(tmp_path, make, message):
    make(tmp_path / "bad.png")
    with pytest.raises(ValueError, match=rf"--image .*bad\.png .*{message}"):
        picture.read_picture(str(tmp_path / "bad.png"))
