"""What people stored with version 2 (commit ee4511b) still opens.

version-2.json lists, from that commit:

labels   each page, with its live figures and the exercises under whose labels answers are saved
links    the settings of its links to live figures
tables   the rows and columns of each CSV file that its notebooks read
"""

import json
from pathlib import Path

import pytest

from coursekit.source.demos import read_demo
from coursekit.source.labels import Labels

from helpers import ROOT
from helpers.chapters import BOOK

STORED = json.loads(Path(__file__).with_name("version-2.json").read_text("utf-8"))


def test_every_page_exercise_and_live_figure_is_where_it_was():
    labels = Labels(BOOK)
    assert STORED["labels"].keys() <= {page.name for page in BOOK.pages}
    for page, names in STORED["labels"].items():
        assert {labels[name].page.name for name in names.split()} <= {page}


@pytest.mark.slow
def test_every_link_still_has_settings_that_its_figure_takes():
    labels = Labels(BOOK)
    for link in STORED["links"]:
        assert len(read_demo(link, labels, ROOT / "book").settings) == link.count("=")


def test_no_table_that_an_edited_notebook_reads_is_replaced_by_one_of_another_shape():
    """An update keeps an edited notebook, but replaces its data. A new shape needs a new name."""
    today = {name: content.splitlines() for name, content in BOOK.data_files().items()}
    kept = STORED["tables"].keys() & today.keys()
    shapes = {name: [len(today[name]), today[name][-1].count(b",") + 1] for name in kept}
    assert kept and shapes == {name: STORED["tables"][name] for name in kept}
