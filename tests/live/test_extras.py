"""Sounds, tables and downloads."""

import base64
import csv
import io
import wave

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from canorm_lite import live


def parsed(extra):
    return BeautifulSoup(extra if isinstance(extra, str) else extra._repr_html_(), "html.parser")


def content(address):
    return base64.b64decode(address.partition(",")[2])


def test_sounds_share_one_scale_and_a_gap_is_silence():
    x = 1e9 * np.cos(np.arange(8000) / 3)
    gappy = np.where(np.arange(8000) % 2, np.nan, x / 2)
    page = parsed(live.Sounds("Two", {"<b>": x, "gappy": gappy}, 8000))
    samples = []
    for player in page("audio"):
        with wave.open(io.BytesIO(content(player["src"]))) as sound:
            assert (sound.getframerate(), sound.getnframes()) == (8000, 8000)
            samples.append(np.frombuffer(sound.readframes(7000), "<i2"))
    assert np.corrcoef(samples[0], x[:7000])[0, 1] > 0.9999
    assert np.allclose(samples[1][::2], samples[0][::2] / 2, atol=1) and not samples[1][1::2].any()
    assert not page.select("b, [autoplay]")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", "＝1"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_of_a_download_is_a_formula_whatever_separator_opens_it(name, separator):
    frame = pd.DataFrame({name: [-1.5], "who": [name]}, pd.Index([3], name=name))
    text = content(parsed(live.Download("Save", frame, "a.csv")).a["href"]).decode("utf-8-sig")
    assert next(csv.DictReader(io.StringIO(text)))["who"].replace("'", "") == name
    assert "\n3,-1.5," in text
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert {cell for cell in cells if cell.strip().startswith(tuple("=+-@＝"))} <= {"-1.5"}


def test_a_table_places_each_cell_by_its_heading():
    page = parsed(live.Table("T", [{"a": 1, "b": 2}, {"b": 4, "a": 3}, {"c": "<b>", "b": 5}]))
    rows = [[cell.get_text() for cell in row] for row in page("tr")]
    assert rows == [["a", "b", "c"], ["1", "2", ""], ["3", "4", ""], ["", "5", "<b>"]]
