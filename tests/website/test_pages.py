"""Every page of the built site: links, mathematics, phone width and accessibility."""

from collections import Counter
from importlib.resources import files

import pytest
from playwright.sync_api import expect

from helpers import ROOT
from helpers.links import broken_links
from helpers.pages import html

PAGES = sorted(path.stem for path in (ROOT / "book").glob("*.md"))
AXE = (files("axe_playwright_python") / "axe.min.js").read_text("utf-8")

UNRENDERED_MATHEMATICS = r"""() => {
  const article = document.querySelector("article.bd-article");
  const bad = [...article.querySelectorAll("mjx-merror, mjx-mtext[style*='red']")];
  bad.push(...[...article.querySelectorAll(".math")].filter((m) => !m.querySelector("mjx-math")));
  const prose = article.cloneNode(true);
  prose.querySelectorAll("pre, code, textarea, script, .math").forEach((code) => code.remove());
  const leftovers = prose.textContent.match(/(\$|\\[a-zA-Z(\[]|\{[a-z:]+\}`).{0,40}/g) ?? [];
  return [...bad.map((m) => m.closest(".math").textContent), ...leftovers];
}"""

STICKING_OUT = """() => {
  const width = document.documentElement.clientWidth;
  const clipped = [...document.querySelectorAll(".bd-article, .bd-article .admonition")]
    .filter((box) => box.clientWidth && box.scrollWidth > box.clientWidth + 10)
    .map((box) => box.textContent.trim().slice(0, 60));
  return document.documentElement.scrollWidth > width ? ["the page", ...clipped] : clipped;
}"""

# axe is slow on many elements. The article is our markup, so the theme's sidebars go, and formulas
# and code become plain text. The rules on colour see one copy of each look that is new.
SIMPLIFY = """(known) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("mjx-container").forEach((formula) => formula.replaceWith("x"));
  all(".bd-sidebar-primary, .bd-sidebar-secondary").forEach((bar) => bar.replaceChildren());
  const own = (e) => `${e.tagName}.${e.className} ${e.style.cssText}`;
  const look = (e) => (e.matches("article") ? "" : `${look(e.parentElement)} ${own(e)}`);
  const hasText = (e) => e.value || [...e.childNodes].some((node) => node.data?.trim());
  const texts = all("article.bd-article *").filter((e) => hasText(e) && e.checkVisibility());
  const looks = new Map(texts.map((e) => [look(e), e]));
  known.forEach((each) => looks.delete(each));
  window.kinds = new Set([...looks.values(), document.querySelector("article h1")]);
  for (const token of all(".highlight span[class]")) {
    if (!kinds.has(token)) token.replaceWith(token.textContent);
  }
  return [...looks.keys()];
}"""

KEEP_ONE_OF_EACH_KIND = """() => {
  const kept = new Set();
  for (let e of kinds) for (; e; e = e.parentElement) kept.add(e);
  for (const e of document.querySelectorAll("article.bd-article *")) if (!kept.has(e)) e.remove();
}"""

SERIOUS_FINDINGS = """async (options) => {
  const report = { resultTypes: ["violations"], selectors: false, preload: false };
  const { violations } = await axe.run("article.bd-article", { ...report, ...options });
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)} ${nodes[0].failureSummary}`);
}"""
ON_COLOUR = ["color-contrast", "link-in-text-block"]

UNFOLD = """async () => {
  document.querySelectorAll(".toggle-hidden").forEach((e) => e.classList.remove("toggle-hidden"));
  document.querySelectorAll("details.fold").forEach((fold) => (fold.open = true));
  document.querySelectorAll(".live-editor").forEach((editor) => (editor.hidden = false));
  await document.fonts.ready;
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
}"""


@pytest.fixture(scope="module")
def soups(site):
    return {site / "book" / f"{name}.html": html(site, name) for name in PAGES}


@pytest.fixture(scope="module")
def known_looks():
    """All pages have the same styles, so a look that one has passed need not be judged again."""
    return []


def test_internal_links_lead_somewhere(site, soups):
    assert broken_links(site, soups) == []


def test_articles_have_unique_ids_and_described_pictures(soups):
    for path, soup in soups.items():
        ids = Counter(tag["id"] for tag in soup.select("article [id]"))
        assert [name for name, count in ids.items() if count > 1] == [], path.name
        for image in soup.select("article img"):
            assert " " in image["alt"], f"{path.name} has a picture with no alt text"


def test_the_root_leads_to_the_landing_page(visit, site_url):
    with visit(site_url) as page:
        expect(page.locator(".live-figure")).to_contain_text("Move a control")


@pytest.mark.parametrize("name", PAGES)
def test_page_on_a_phone_in_light_and_dark(visit, site_url, known_looks, name):
    requests = []
    with visit(
        f"{site_url}book/{name}.html",
        prepare=lambda page: page.on("request", lambda request: requests.append(request.url)),
        viewport={"width": 390, "height": 800},
    ) as page:
        page.add_style_tag(content="* { transition: none !important; }")
        page.evaluate("window.MathJax?.startup?.promise")
        expect(page.locator(".live-note", has_text="JavaScript")).to_have_count(0)
        page.evaluate(UNFOLD)
        assert page.evaluate(UNRENDERED_MATHEMATICS) == []
        assert page.evaluate(STICKING_OUT) == []
        assert page.locator("mjx-container[tabindex='0']:not(.scrolls)").count() == 0
        page.evaluate(AXE)
        known_looks += page.evaluate(SIMPLIFY, known_looks)
        assert known_looks
        others = {"rules": {rule: {"enabled": False} for rule in ON_COLOUR}}
        assert page.evaluate(SERIOUS_FINDINGS, others) == []
        page.evaluate(KEEP_ONE_OF_EACH_KIND)
        assert page.evaluate(SERIOUS_FINDINGS, {"runOnly": ON_COLOUR}) == []
        page.emulate_media(color_scheme="dark")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        assert page.evaluate(SERIOUS_FINDINGS, {"runOnly": ["color-contrast"]}) == []
    assert [url for url in requests if "/_live/" in url] == [], "Python loaded unasked"


def test_a_permalink_stays_on_a_phone_wherever_its_line_ends(visit, site_url):
    phone = {"width": 390, "height": 800}
    with visit(f"{site_url}book/08-measurements.html", viewport=phone) as page:
        page.evaluate("window.MathJax?.startup?.promise")
        for owner in "figcaption", "h2":
            ends = page.locator(f"article {owner} .headerlink").first.evaluate(
                """(link) => Array.from({ length: 60 }, () => {
                  link.before(" i");
                  return link.getBoundingClientRect().right;
                })"""
            )
            assert 350 < max(ends) <= phone["width"]


@pytest.mark.parametrize("name", ["recover", "recover_separately"])
def test_the_api_page_says_what_a_recovery_returns_and_gives_an_example(site, soups, name):
    entry = soups[site / "book/api.html"].find(id=f"canorm_lite.{name}").find_next_sibling("dd")
    assert "Returns:" in [field.get_text() for field in entry.select(".field-list > dt")]
    assert f"ca.{name}(" in entry.select_one(".doctest").get_text()
