"""The conversion to notebooks, on a small book whose right answers can be written down."""

import json
import shutil

import nbformat
import pytest

from coursekit import KitError
from coursekit.assignments.make import assignment_files
from coursekit.notebooks.make import chapter_files
from coursekit.source.book import ROOT, read_book
from coursekit.source.demos import read_demo
from coursekit.source.labels import Labels

TOC = """
root: book/index
parts:
  - {numbered: 1, chapters: [{file: book/one}, {file: book/two}]}
"""
LIVE = """
```{code-cell} ipython3
from canorm_lite import live

@live.figure(
    caption="c", alt="a",
    n=live.Slider("Length, n", 8, 40, value=20, step=2),
    m=live.Slider("Samples, m", 0, 40, value=4, at_most="n"),
    view=live.Choice("Show", ["sum", "sensor 1"], value="sum"),
    debias=live.Toggle("Debias"),
    seed=live.NewDraw(),
)
def knobs(n, m, view, debias, seed):
    ...
```
"""
RESULT = r"""
```{prf:lemma} A name
:label: lem
$$
x =  % why
  1
$$ (eq)
```
"""


@pytest.fixture
def make_book(tmp_path):
    def make(text, config=""):
        (tmp_path / "book").mkdir(exist_ok=True)
        (tmp_path / "_toc.yml").write_text(TOC)
        (tmp_path / "_config.yml").write_text(f"title: T\nbibtex_bibfiles: [r.bib]\n{config}")
        shutil.copy(ROOT / "book/references.bib", tmp_path / "r.bib")
        (tmp_path / "book/index.md").write_text("(front)=\n# Front\n")
        (tmp_path / "book/one.md").write_text(f"(ch-one)=\n# One\n{RESULT}{LIVE}")
        (tmp_path / "book/two.md").write_text(f"# Two\n\n{text}\n", encoding="utf-8")
        return read_book(tmp_path)

    return make


def text_of(book, name="two"):
    cells = json.loads(chapter_files(book)[f"{name}.ipynb"])["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("{prf:ref}`lem` and {eq}`eq`", "[Lemma 1.1](one.ipynb#lem) and (1.1)"),
        ("{ref}`ch-one`, {ref}`it <lem>`", "[One](one.ipynb), [it](one.ipynb#lem)"),
        ("See [the front](front).", "See the front."),
        ("{cite:t}`lu2014`", "Lu et al. (2014)"),
        ("{cite:p}`candes2014,boyd2004`", "(Candès and Fernandez-Granda, 2014; Boyd and Vand"),
        ("{cite:t}`tang2013`", "## References\n\n- G."),
        ("{demo}`knobs m=6 debias=true`", "[Figure 1.1 (m = 6, Debias = on)](one.ipynb#knobs)"),
        (r"a \* b, `` a`b `` and $x" + "\n" + "+y$", r"a \* b, `` a`b `` and $x +y$"),
        ("| a |\n|--:|\n| $\\|x\\|$ |", "| a |\n| --: |\n| $\\vert x\\vert$ |"),
        ("3. a\n   - b\n4. c", "3. a\n   - b\n4. c"),
        ("```{admonition} Hint\n:class: dropdown\nx\n```", "<summary><b>Hint</b></summary>\n\nx"),
        ("```{warning}\nx\n```", "> **Warning**\n>\n> x"),
        ("```{fold-start} Why\n```\nx\n```{fold-end}\n```\ny", "*Optional. Why*\n\nx\n\ny"),
    ],
)
def test_markup_becomes_ordinary_markdown(make_book, myst, plain):
    assert plain in text_of(make_book(myst))


def test_an_included_function_comes_from_its_file(make_book, tmp_path):
    (tmp_path / "code.py").write_text("def f():\n    return 1\n\n\ndef g():\n    return 2\n")
    include = "```{{literalinclude}} ../code.py\n:pyobject: {}\n```"
    assert "```python\ndef g():\n    return 2\n```" in text_of(make_book(include.format("g")))
    with pytest.raises(KitError, match="a function of ../code.py"):
        text_of(make_book(include.format("h")))


def test_an_equation_in_a_box_is_one_numbered_line(make_book):
    assert "**Lemma 1.1** (A name)\n>\n> $$x = 1 \\tag{1.1}$$" in text_of(make_book(""), "one")


def test_pages_with_no_notebook_link_to_the_website_once_it_has_an_address(make_book):
    book = make_book("[front](front)", "html: {baseurl: 'https://example.org/b'}")
    assert "[front](https://example.org/b/book/index.html)" in text_of(book)


@pytest.mark.parametrize(
    ("myst", "message"),
    [
        ("```{margin}\nx\n```", "two.md: .* directive {margin}"),
        ("````{note}\n```{tab-set}\n```\n````", "directive {tab-set}"),
        ("{term}`x`", "role {term}"),
        ("<b>x</b>", "html_inline"),
        ("{eq}`nowhere`", "label 'nowhere'"),
        ("{cite:t}`nobody`", "no entry 'nobody'"),
        ("```{solution-start} ex\n```", "no solution-end"),
        (RESULT, "has 'lem' too"),
    ],
)
def test_what_cannot_be_converted_is_an_error(make_book, myst, message):
    with pytest.raises(KitError, match=message):
        chapter_files(make_book(myst))


def test_computed_numbers_come_from_a_build_of_the_same_code_only(make_book, tmp_path):
    page = "```{{code-cell}}\nrate = '{}'\n```\n\nIt is {{eval}}`rate`."
    unbuilt = text_of(make_book(page.format("97%")))
    assert "It is `‹rate›`." in unbuilt and "python tasks.py build" in unbuilt

    v4, folder = nbformat.v4, tmp_path / "_build/jupyter_execute/book"
    folder.mkdir(parents=True)
    last = v4.new_markdown_cell("", metadata={"eval": {"rate": "97%"}})
    cells = [v4.new_markdown_cell(""), v4.new_code_cell("rate = '97%'"), last]
    nbformat.write(v4.new_notebook(cells=cells), folder / "two.ipynb")
    built = text_of(make_book(page.format("97%")))
    assert "It is 97%." in built and "tasks.py" not in built
    assert "It is `‹rate›`." in text_of(make_book(page.format("12%")))


def test_a_demo_links_to_its_settings(make_book, tmp_path):
    demo = read_demo("knobs n=10 view='sensor 1' debias=true", Labels(make_book("")), tmp_path)
    query = "knobs.n=10&knobs.view=sensor+1&knobs.debias=true"
    assert demo.address == f"book/one.html?{query}#knobs"


@pytest.mark.parametrize(
    "text",
    ["", "lem", "nothing", "knobs k=1", "knobs n=42", "knobs n=9", "knobs n=x", "knobs n"]
    + ["knobs m=22", "knobs view=all", "knobs debias=2", "knobs seed=-1", "knobs view='sum"],
)
def test_a_demo_with_a_wrong_figure_or_value_is_refused(make_book, tmp_path, text):
    with pytest.raises(KitError):
        read_demo(text, Labels(make_book("")), tmp_path)


@pytest.mark.parametrize(
    ("myst", "message"),
    [
        ("```{exercise} A\n```", "must end like"),
        ("```{exercise} A (pen, easy)\n```", "has no solution"),
        ("```{exercise} A (computer, easy)\n:label: e\n```\n```{solution} e\n```", "0 cells"),
        ("```{code-cell}\n:tags: [check]\n1\n```", "does not follow a computer exercise"),
    ],
)
def test_an_incomplete_exercise_is_an_error(make_book, myst, message):
    with pytest.raises(KitError, match=message):
        assignment_files(make_book(myst))


def test_colab_setup_is_added_only_once_a_repository_is_set(make_book):
    assert "colab" not in text_of(make_book(""), "one")
    book = make_book("", "repository: {url: 'https://github.com/OWNER/NAME.git', branch: main}")
    assert "'https://github.com/OWNER/NAME'" in text_of(book, "one")
