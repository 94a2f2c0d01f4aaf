"""Scene-change dynamics, worked out on paper.

Frames of 1000, 100, 200, 400 and 300 bytes differ by -900, 100, 200 and -100. The mean of these
is -175, and their variance (725^2 + 275^2 + 375^2 + 75^2) / 4 = 186,875 square bytes.
"""

import json

import numpy as np
import pytest

from d2dsim import InputError
from d2dsim.plugins.catalogs.frame_trace import FrameTrace
from d2dsim.plugins.catalogs.layered_video import LayeredVideo, Watched
from d2dsim.plugins.catalogs.zipf import Zipf
from support import allowing, metrics, run

FRAMES = [("I", 1000), ("B", 100), ("B", 200), ("P", 400), ("B", 300)]
EXPECTED = {
    "frames": 5,
    "base_bits": 8 * 1400,
    "enhancement_bits": 8 * 600,
    "layer_ratio": 600 / 1400,
    "difference_variance": 64 * 186_875,
}


def write(folder, header="", row="{type} {size}", encoding="utf-8"):
    rows = [
        row.format(type=kind, size=size, bits=8 * size, n=n, coded=(0, 3, 1, 2, 4)[n], ms=40 * n)
        for n, (kind, size) in enumerate(FRAMES)
    ]
    (file := folder / "film.txt").write_text("\n".join([header, *rows]), encoding)
    return file


@pytest.mark.parametrize(
    "form",
    [
        (),
        ("", "frame,{size},{type}"),
        ("# Sequence: a film\n# FPS: 25", "{n}\t{type}\t{ms}\t{size}\t38.51"),
        ("", "{coded} {type} {size} 16"),
        ("Frame Type;Size (bits);PSNR", "{type}-frame;{bits};38,5", "utf-16"),
        ("pict_type,bits", "{type},{bits}"),
        ("No.\tFrametype\tTime[ms]\tLength [byte]", "{n}\t{type}\t{ms}\t{size}"),
    ],
)
def test_the_statistics_are_the_same_however_the_trace_is_saved(cli, folder, form):
    assert json.loads(cli("frames", write(folder, *form), "--json").stdout) == EXPECTED


def test_columns_that_could_each_be_the_size_must_be_told_apart(cli, folder):
    file = write(folder, row="{type} {size} {bits}")

    assert "could be in column 2 or 3" in cli("frames", file, expect=2).stderr
    shown = cli("frames", file, "--columns", "size=3", "--units", "size=bit").stdout
    assert shown.split()[:4] == ["frames", "5", "base_bits", "11,200"]
    assert "0.428571" in shown


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I 900\nS 20\nP 30", "film.txt:2: 'S' is not a frame type"),
        ("I 900\nB -20\nP 30", "film.txt:2: -20 bytes is not the size of a frame"),
        ("900 38.5\n20 37.1", "the frame type cannot be found"),
        ("I 900", "needs two or more frames"),
        ("B 900\nB 20", "among them an I or P frame"),
    ],
)
def test_a_fault_is_named(cli, folder, text, message):
    (folder / "film.txt").write_text(text)

    assert message in cli("frames", "film.txt", expect=2).stderr


@pytest.mark.parametrize(("base", "sizes"), [("layers", [7000, 6000]), ("trace", [2800, 2400])])
@allowing("has no header", "taken as bytes")
def test_a_trace_gives_the_layer_sizes(folder, base, sizes):
    frames = FrameTrace(file=write(folder), base=base)
    video = LayeredVideo(
        frames=frames,
        layers=(7000,),
        chunks=4,
        enhancement_scale=2,
        popularity=Zipf(),
        watched=Watched(),
    )

    assert video.build(np.random.default_rng(1), None).sizes[0].tolist() == sizes


@allowing("has no header", "taken as bytes")
def test_a_scenario_names_the_trace_by_its_path_alone(folder):
    write(folder)
    scenario = {"duration": "20 s", "catalog": {"layers": ["14 Mbit", "6 Mbit"]}}

    traced = {"catalog.layers": ["14 Mbit"], "catalog.frames": "film.txt"}
    assert metrics(scenario, set=traced) == metrics(scenario)
    assert metrics(scenario, set=traced | {"catalog.frames.units.size": "bit"}) == metrics(scenario)
    (folder / "film.txt").write_text("I 900\nP 20")
    with pytest.raises(InputError, match=r"catalog\.frames: has no B frames"):
        run(scenario, set=traced)
