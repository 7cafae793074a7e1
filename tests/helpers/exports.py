"""Two gauges, and the ways that people and instruments save them."""

import io

import numpy as np
import pandas as pd

import canorm_lite as ca

K = np.arange(48)
HOURS = pd.date_range("2021-03-13", periods=48, freq="h", name="time")


def gauges(index=HOURS, period=12):
    """Both hear a cosine of amplitude 2 and this period in rows; b has one of 5 rows too."""
    a = 2 * np.cos(2 * np.pi * K / period + 0.4)
    columns = {"a": a, "b": a + 0.6 * np.cos(2 * np.pi * K / 5)}
    return pd.DataFrame(columns, index=pd.Index(index, name="time")).round(3)


CLEAN = gauges()
TEXT = CLEAN.to_csv(lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


def read(content, **options):
    """Read text, bytes, lines or a DataFrame as a file."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv()
    if isinstance(content, list):
        content = "\n".join(content)
    content = content.encode() if isinstance(content, str) else content
    return ca.read_csv(io.BytesIO(content), **options)


def assert_same(frame, expected=CLEAN):
    np.testing.assert_array_equal(frame.to_numpy(), expected.to_numpy())
    assert list(frame.index) == list(expected.index)
    assert list(frame.columns) == list(expected.columns)


def strongest(result):
    """The period and amplitude of the strongest tone that is no offset."""
    rows = [row for row in result.table() if row["period"] < 1e3]
    row = max(rows, key=lambda row: row["amplitude"])
    return row["period"], row["amplitude"]


def both_methods(frame):
    return [strongest(ca.fit_tones(frame)), strongest(ca.recover(frame, noise=0.002))]
