"""Sounds, tables, downloads and a reader's file, in Python and in a notebook."""

import base64
import csv
import io
import wave

import jupytext
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from canorm_lite import live
from canorm_lite.live.widgets import Panel

from helpers import ROOT

BOOK = ROOT / "book"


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


def test_your_own_data_works_in_a_notebook(monkeypatch):
    monkeypatch.chdir(BOOK)
    cell = next(c for c in jupytext.read("your-data.md").cells if "@live.figure" in c.source)
    exec(cell.source, names := {})
    panel = Panel(names["your_file"])

    def upload(name, text):
        file = {"name": name, "type": "", "size": 0, "content": text.encode(), "last_modified": 0}
        panel.inputs["file"].picker.set_state({"value": [file]})
        panel.solver.submit(lambda: None).result()
        return panel.verdict, parsed(panel.extras)

    noise = np.random.default_rng(0).normal(size=200)
    rows = "".join(f"{t},{np.cos(2 * np.pi * t / 7.3) + 0.01 * noise[t]}\n" for t in range(200))
    verdict, extras = upload("<i>.csv", f"t,<b>$x_$\n{rows}")
    period, amplitudes = (cell.get_text() for cell in extras("td"))
    assert "<i>.csv: 1." in verdict and amplitudes.startswith("<b>$x_$: ")
    assert float(period.split()[0]) == pytest.approx(7.3, abs=1e-3)

    hiss = pd.DataFrame(np.random.default_rng(1).normal(size=(200, 6))).rename_axis("t")
    verdict, _ = upload("mixed.csv", hiss.assign(a=np.cos(hiss.index)).add_prefix("x").to_csv())
    assert "The tones win" in verdict and "of 7 sensors" in verdict
    assert "never vary" in upload("flat.csv", hiss.clip(1, 1).add_prefix("x").to_csv())[0]

    verdict, extras = upload("none.csv", "")
    assert "empty" in verdict and not extras("td")
