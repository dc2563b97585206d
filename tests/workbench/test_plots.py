import importlib.util

import matplotlib
import pytest

import pbwmc
from pbwmc.errors import InputError
from pbwmc.workbench import plots

NAME = r"_$\nosuch{x$"


@pytest.fixture(autouse=True)
def text_stays_text():
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        yield


@pytest.mark.parametrize(("weight", "expected"), [("1e-400", "e-400"), ("1e400", "e+400"), ("0", "no model")])
def test_a_band_plot_takes_any_weight(weight, expected):
    estimate = pbwmc.partition(pbwmc.Problem([[1], [2, 3]], {1: weight, -1: 1, 2: 0.3, -2: 0.7}))
    picture = plots.band_plot(estimate, NAME, "p.svg").decode()
    assert expected in picture and "nosuch{x$" in picture


def test_a_cactus_plot_names_every_series_as_written():
    picture = plots.cactus_plot({NAME: [0.0, 2.0], "unsolved": []}, "t", "p.svg").decode()
    assert "nosuch{x$ (2)" in picture and "unsolved (0)" in picture
    assert plots.cactus_plot({}, "t", "p.PNG").startswith(b"\x89PNG")


def test_a_bad_path_or_a_missing_library_is_refused(tmp_path, monkeypatch):
    for name, cause in ("p.txt", "must end in"), ("absent/p.png", "folder does not exist"):
        with pytest.raises(InputError, match=cause):
            plots.check_path(str(tmp_path / name))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="'plot' extra"):
        plots.check_path("p.png")
