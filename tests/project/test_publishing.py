"""The files that publish the book, and the errors of the PDF command."""

import subprocess
import sys
import tomllib

import pytest
import yaml

import canorm_lite
from coursekit import KitError
from coursekit.pdf import make as pdf
from coursekit.source.book import ROOT
from coursekit.source.repository import COLAB_BRANCH, Repository

WORKFLOW = ROOT / ".github/workflows/book.yml"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schema", "path"),
    [("citation-file-format", ROOT / "CITATION.cff"), ("github-workflows", WORKFLOW)],
)
def test_the_file_fits_its_official_schema(schema, path):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", f"vendor.{schema}"]
    subprocess.run([*command, path], check=True)


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == project["version"]
    assert canorm_lite.__version__ == project["version"]


def test_the_workflow_writes_the_branch_that_colab_reads():
    steps = yaml.safe_load(WORKFLOW.read_bytes())["jobs"]["colab"]["steps"]
    assert steps[-1]["run"].split()[-1] == COLAB_BRANCH


def test_a_repository_outside_github_gets_binder_only():
    repository = Repository.from_config({"repository": {"url": "https://example.org/a/b/"}})
    assert repository.launch_links("x.ipynb") == {
        "Binder": "https://mybinder.org/v2/git/https%3A%2F%2Fexample.org%2Fa%2Fb/main"
        "?urlpath=lab/tree/notebooks/x.ipynb"
    }


@pytest.mark.parametrize("url", ["OWNER/NAME", "git@github.com:a/b.git", "https://github.com/a"])
def test_a_malformed_repository_address_is_refused(url):
    with pytest.raises(KitError, match="repository.url"):
        Repository.from_config({"repository": {"url": url}})


def test_without_tex_the_pdf_command_names_the_packages_before_it_builds(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(KitError, match="(?s)Not found: xelatex.*texlive-xetex.*latexmk"):
        pdf.make_pdf(tmp_path)


def test_lost_characters_and_clipped_lines_are_reported():
    serious = [
        "Missing character: There is no ‖ (U+2016) in font X",
        r"Overfull \hbox (31.5pt too wide) detected at line 7",
        "LaTeX Warning: Reference `x' on page 3 undefined on input line 9.",
    ]
    slight = [r"Overfull \hbox (0.4pt too wide) in paragraph", r"Underfull \hbox (badness 10000)"]
    assert pdf.flaws("\n".join(slight + serious + serious)) == serious
