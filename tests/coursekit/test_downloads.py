"""What the built site offers for download, checked against the site's own pages."""

import re
import shutil
import subprocess
import sys
from urllib.parse import parse_qsl, urlsplit

import nbformat
import pytest
import yaml

import tasks
from coursekit import DOWNLOADS
from coursekit.edition.make import stage
from coursekit.source.book import ROOT
from coursekit.source.labels import Labels

from helpers.chapters import BOOK
from helpers.links import broken_links
from helpers.names import assert_all_defined
from helpers.pages import html

NOTEBOOKS = [page.name for page in BOOK.pages if page.has_notebook]


def download(site, name):
    """The notebook behind a page's download button."""
    (button,) = html(site, name).select("a.btn-download-notebook-button")
    return nbformat.read(site / "book" / button["href"], 4)


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_download_is_plain_and_agrees_with_its_page(site, name):
    notebook, page = download(site, name), html(site, name).select_one("article.bd-article")
    nbformat.validate(notebook)
    text = prose(notebook)
    assert not re.search(r"\{[a-z:-]+\}`|```\{|:::|^\([\w-]+\)=|:label:|:class:|‹", text, re.M)
    for cell in notebook.cells:
        assert not {"remove-cell", "mistake", "solution"} & set(cell.metadata.get("tags", []))

    printed = "".join(pre.text for pre in page.select(".output.stream pre"))
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        assert output.get("text", "").strip() in printed
    for cell in notebook.cells:  # MyST-NB leaves later pieces of a stream in twice.
        assert [output.get("name") for output in cell.get("outputs", [])].count("stdout") <= 1

    numbers = [span.text.strip("#() ") for span in page.select("span.eqno")]
    assert re.findall(r"\\tag\{([\d.]+)\}", text) == numbers
    anchored = r'<a id="[\w.-]+"></a>\s*(?:\*\*|### )([A-Z][a-z]+ [\d.]*\d)'
    assert re.findall(anchored, text) == [s.text.strip() for s in page.select(".caption-number")]
    assert text.count("<b>Solution to Exercise") == len(page.select("div.solution"))

    # Every reference to a numbered thing has the number that it has on the page.
    links = (a.text.strip() for a in page.select("a.reference.internal"))
    for reference in filter(re.compile(r"(\w+ |\()[\d.]+\)?").fullmatch, links):
        assert reference in text
    for file, fragment in re.findall(r"\]\(([\w-]+\.ipynb)?(?:#([\w.-]+))?\)", text):
        there = prose(nbformat.read(site / "downloads/notebooks" / (file or f"{name}.ipynb"), 4))
        assert not fragment or f'<a id="{fragment}">' in there


def test_no_notebook_uses_a_name_from_a_cell_that_it_leaves_out(site):
    """test_zip.py runs them all, but only with --installs."""
    assert_all_defined(*(site / f"downloads/notebooks/{name}.ipynb" for name in NOTEBOOKS))


def test_the_teaching_guide_offers_every_download(site):
    links = {a["href"] for a in html(site, "teaching").select("a[href*='downloads/']")}
    assert links == {f"../downloads/{name}" for name in (*DOWNLOADS.values(), *BOOK.decks)}
    assert all((site / "book" / link).stat().st_size for link in links)


def test_every_settings_link_names_a_figure_and_values_that_its_page_accepts(site):
    shown = set()
    for page in BOOK.pages:
        for link in html(site, page.name).select("article a[href*='?']:not([href^=http])"):
            address = urlsplit(link["href"])
            name = address.path.removesuffix(".html") or page.name
            figure = html(site, name).select_one(f".live-figure#{address.fragment}")
            shown |= {name} if page.name == "teaching" else set()
            for key, value in parse_qsl(address.query):
                prefix, _, setting = key.partition(".")
                control = figure.find(attrs={"name": setting})
                assert prefix == figure["data-name"]
                if control.name == "select":
                    assert control.find("option", value=value)
                elif control["type"] == "checkbox":
                    assert value in ("true", "false")
                else:
                    low, high, step = (float(control[k]) for k in ("min", "max", "step"))
                    steps = (float(value) - low) / step
                    assert low <= float(value) <= high and steps == pytest.approx(round(steps))
    assert shown >= {page.name for page in BOOK.pages if page.chapter}


@pytest.fixture(scope="module")
def published(site, tmp_path_factory):
    """A copy of the book, set up as the publishing guide says, and three of its pages built."""
    root = stage(tmp_path_factory.mktemp("published"), {})
    ignore = shutil.ignore_patterns("__pycache__", "node_modules")
    for folder in "coursekit", "livebook", "studies", ".cache":
        shutil.copytree(ROOT / folder, root / folder, ignore=ignore, dirs_exist_ok=True)
    config = yaml.safe_load((ROOT / "_config.yml").read_bytes())
    guide = (ROOT / "docs/publishing.md").read_text("utf-8")
    for key, settings in yaml.safe_load(re.search("```yaml(.*?)```", guide, re.S)[1]).items():
        config[key] |= settings
    config["sphinx"]["config"]["class_edition"] = {"decks": []}  # slides would run other pages
    (root / "_config.yml").write_text(yaml.dump(config, sort_keys=False))
    pages = [{"file": f"book/{name}"} for name in ("playground", "bibliography")]
    toc = {"format": "jb-book", "root": "book/index", "parts": [{"chapters": pages}]}
    (root / "_toc.yml").write_text(yaml.dump(toc))
    subprocess.run([sys.executable, *tasks.BUILD], cwd=root, check=True)
    shutil.copy(ROOT / "_toc.yml", root)
    return root


def test_launch_buttons_appear_only_once_a_repository_is_set(site, published):
    def launch_links(site):
        return [a["href"] for a in html(site, "playground").select(".dropdown-launch-buttons a")]

    assert bool(launch_links(site)) == bool(BOOK.repository)
    site = published / "_build/html"
    assert launch_links(site) == [
        "https://mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/notebooks/playground.ipynb",
        "https://colab.research.google.com/github/OWNER/NAME/blob/colab-notebooks/playground.ipynb",
    ]
    first = next(cell for cell in download(site, "playground").cells if cell.cell_type == "code")
    assert "https://github.com/OWNER/NAME" in first.source


def test_the_published_site_has_no_broken_link_and_suits_a_pages_branch(published):
    site = published / "_build/html"
    soups = {path: html(site, path.stem) for path in site.glob("book/*.html")}
    assert soups[site / "book/playground.html"].select_one("link[rel=canonical]")
    assert broken_links(site, soups) == [] and (site / ".nojekyll").exists()


def test_colabs_notebooks_link_only_to_the_web(published):
    steps = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_bytes())["jobs"]["build"]
    (command,) = [s["run"].split() for s in steps["steps"] if "--colab" in s.get("run", "")]
    subprocess.run([sys.executable, *command[1:]], cwd=published, check=True)
    for name in NOTEBOOKS:
        text = prose(nbformat.read(published / f"_build/colab/{name}.ipynb", 4))
        assert not re.search(r"\]\((#|[\w-]+\.ipynb)", text), name
    assert "](https://OWNER.github.io/NAME/book/" in text


SLIDE_FAULTS = """() => {
    const slide = Reveal.getCurrentSlide(), frame = slide.getBoundingClientRect();
    const outside = (inner, outer) => inner.right > outer.right + 2 || inner.left < outer.left - 2
        || inner.bottom > outer.bottom + 2 || inner.top < outer.top - 2;
    const columns = slide.querySelector('.columns'), room = columns.getBoundingClientRect();
    return [
        ...[...columns.children].filter(c => outside(c.getBoundingClientRect(), room)
            || outside(c.getBoundingClientRect(), frame) || c.scrollWidth > c.clientWidth + 2),
        ...[...slide.querySelectorAll('img')].filter(i => !i.naturalWidth || !i.alt),
        ...slide.querySelectorAll('[data-mjx-error]'),
    ].map(e => e.outerHTML.slice(0, 100));
}"""


@pytest.mark.parametrize("name", BOOK.decks)
def test_the_slides_work_offline_by_keyboard_print_and_do_not_spill(site, visit, tmp_path, name):
    deck = shutil.copy(site / "downloads" / name, tmp_path / "slides.html")
    is_main = name == DOWNLOADS["slides"]
    minutes = 90 if is_main else 50
    # Notes can overrun their sheet in any deck. The slides alone print alike in all.
    printed = {"Print with notes": 2, "Print": 1} if is_main else {"Print with notes": 2}
    with visit(deck.as_uri(), offline=True, viewport={"width": 1280, "height": 720}) as page:
        page.wait_for_selector(".reveal.ready")
        slides = page.locator(".slides > section").all()
        assert sum(int(slide.get_attribute("data-timing")) for slide in slides) == minutes * 60
        for number, slide in enumerate(slides):
            assert page.evaluate("Reveal.getIndices().h") == number
            assert page.evaluate(SLIDE_FAULTS) == [], f"slide {number + 1}"
            assert not re.search(r"\\[(\[]|\$|\{\w+\}`", slide.text_content())
            assert slide.locator(".notes p").count() > 1
            page.keyboard.press("ArrowRight")
        if is_main:  # all the decks have the same speaker's window
            with page.expect_popup() as opened:
                page.keyboard.press("s")
            opened.value.get_by_text(re.compile(r"Minutes \d+ to 90")).wait_for()
        assert page.locator(".notes mjx-container").count() > 3
        assert page.locator(".notes mjx-assistive-mml").count() == 0  # the window would show it
        page.add_init_script("window.print = () => (window.printed = true)")
        for link, sheets in printed.items():
            page.goto(deck.as_uri())
            page.get_by_role("link", name=link, exact=True).click()
            page.wait_for_function("window.printed")
            pdf = page.pdf(prefer_css_page_size=True)
            assert len(re.findall(rb"/Type\s*/Page\b", pdf)) == sheets * len(slides)


@pytest.fixture(scope="module")
def tex(site):
    """It reuses the pages that the site's build has read."""
    subprocess.run([sys.executable, *tasks.BUILD, "--builder", "latex"], cwd=ROOT, check=True)
    return (ROOT / "_build/latex/off-the-grid.tex").read_text("utf-8")


def test_print_has_every_solution_and_live_figure_and_the_websites_numbers(tex):
    targets = Labels(BOOK).values()

    def numbers(kind):
        return [target.number for target in targets if target.kind == kind]

    assert re.findall(r"\\gdef\\thefigure\{(.*?)\}", tex) == numbers("Figure")
    assert re.findall(r"\\gdef\\theequation\{(.*?)\}", tex) == numbers("Equation")
    solutions = re.findall(r"\\begin\{booksolution\}\{Solution to Exercise (.*?)\}", tex)
    assert solutions == numbers("Exercise")
    assert re.findall(r"\\begin\{bookresult\}\{Theorem ([\d.]+)", tex) == numbers("Theorem")

    live = [t for t in targets if t.kind == "Figure" and t.block.live_name]
    figures = re.findall(r"(?s)\\begin\{figure\}.*?\\end\{figure\}", tex)
    assert all("includegraphics" in figure for figure in figures)
    assert sum("Settings." in figure for figure in figures) == len(live) > 0
    assert not re.search(r"VBox\(|<Figure size|<live figure| object at 0x|\{(eval|demo)\}`", tex)


def test_every_link_in_print_has_a_target(tex):
    tex = re.sub(r"\\detokenize\{(.*?)\}", r"\1", tex)
    labels = set(re.findall(r"\\(?:label|booklabel\{.*?\})\{(.*?)\}", tex))
    used = set(re.findall(r"\\hyperref\[(.*?)\]", tex) + re.findall(r"\\(?:eq)?ref\{(.*?)\}", tex))
    assert used and not used - labels
