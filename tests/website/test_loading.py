"""How Python reaches the browser: its size, its cache, broken downloads and odd browsers."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.network import Host
from tools.server import SiteHandler

from helpers import ROOT
from helpers.driving import Figure, skip_mathjax
from helpers.small_book import build, make_book

IPHONE = (
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 "
    "(KHTML, like Gecko) Version/18.0 Mobile/15E148 Safari/604.1"
)


def test_the_first_result_needs_under_15_megabytes_and_the_next_page_none(browser, site):
    with Host(site) as host, browser.new_context() as context:
        context.route(re.compile(f"^(?!{re.escape(host.address)})"), lambda route: route.abort())
        page = context.new_page()
        page.goto(f"{host.address}book/index.html")
        figure = Figure(page).await_script()
        figure.control("m").fill("20")
        figure.result()
        assert 5 < host.megabytes() <= 15

        host.sent.clear()
        with page.expect_event("worker"):  # it starts unasked, now that it costs no download
            page.goto(f"{host.address}book/playground.html")
        figure.await_state("static")
        figure.control("m").fill("20")
        assert "exact for 4 of 4" in figure.result()
        assert {path for path, _ in host.sent if "/_live/" in path} <= {"/_live/manifest.json"}


def test_each_broken_download_ends_in_a_message_and_a_retry(visit, site, site_url, monkeypatch):
    """The browser is also one that cannot suspend WebAssembly."""
    worker = (site / "_static/live/worker.js").read_text("utf-8")
    wasm = next(site.glob("_live/*.wasm-*")).read_bytes()
    faults = {
        "the server answered 503": lambda handler: handler.send_error(503),
        "the download broke off": lambda handler: send(handler, wasm[:100_000], len(wasm)),
        "a file arrived damaged": lambda handler: send(handler, wasm[:100_000], 100_000),
    }
    pending, usual = list(faults.values()), SiteHandler.do_GET

    def send(handler, body, promised):
        handler.send_response(200)
        handler.send_header("Content-Length", str(promised))
        handler.end_headers()
        handler.wfile.write(body)

    def faulty(handler):
        (pending.pop(0) if pending and ".wasm-" in handler.path else usual)(handler)

    def prepare(page):
        skip_mathjax(page)
        older = f"delete WebAssembly.Suspending; delete WebAssembly.promising;\n{worker}"
        page.route("**/worker.js", lambda r: r.fulfill(body=older, content_type="text/javascript"))

    monkeypatch.setattr(SiteHandler, "do_GET", faulty)
    with visit(f"{site_url}book/index.html", prepare, expect_problems=True) as page:
        figure = Figure(page).await_script()
        figure.press("New draw")  # for which there is no stored picture
        figure.control("m").fill("20")
        for reason in faults:
            assert figure.result("error") == f"Python could not be loaded: {reason}."
            expect(figure.badge).to_contain_text(reason)
            figure.press("Try again")
        assert figure.result().startswith("With 20 of 40")
        assert page.workers[-1].evaluate("'Suspending' in WebAssembly") is False
        figure.control("m").fill("21")
        figure.control("m").fill("22")
        assert figure.result().startswith("With 22 of 40")


@pytest.mark.parametrize("ending", ["silence", "Stop"])
def test_a_download_that_hangs_can_be_left(visit, site, site_url, ending):
    script = (site / "_static/live/bundles.js").read_text("utf-8")
    impatient, changes = re.subn(r"(SECONDS_OF_SILENCE =) \d+", r"\1 3", script)
    assert changes == 1

    def prepare(page):
        skip_mathjax(page)
        page.route("**/packages-*", lambda route: None)
        if ending == "silence":
            page.route(
                "**/bundles.js", lambda r: r.fulfill(body=impatient, content_type="text/javascript")
            )

    with visit(f"{site_url}book/index.html", prepare, ending == "silence") as page:
        figure = Figure(page).await_script()
        figure.press("New draw")
        expect(figure.badge).to_contain_text(re.compile(r"Loading Python: \d+ of \d+ MB"))
        if ending == "silence":
            assert "the download stalled" in figure.result("error")
        else:
            with page.workers[0].expect_event("close"):
                figure.press("Stop")
            expect(figure.badge).to_contain_text("Stopped")


def test_a_figure_runs_with_an_iphones_user_agent(visit, site_url):
    with visit(f"{site_url}book/index.html", skip_mathjax, user_agent=IPHONE) as page:
        figure = Figure(page).await_script()
        figure.control("m").fill("9")  # a long solve, in which other browsers suspend
        assert figure.result().startswith("With 9 of 40")
        seen = page.workers[0].evaluate("['Suspending' in WebAssembly, navigator.userAgent]")
        assert seen == [True, IPHONE]


def test_figures_run_on_the_official_files_when_node_fails(visit, serve, site, tmp_path):
    book = make_book(tmp_path)
    official = next((ROOT / ".cache" / "pyodide").iterdir())  # filled by the build of `site`
    status, log = build(book, PYODIDE_SOURCE=str(official), NODE_OPTIONS="--no-such-option")
    assert status == 0 and "slower to start (Node.js failed" in log, log
    made = [folder.name.partition("-")[0] for folder in book.glob(".cache/pyodide/*/*/")]
    assert made == ["bundles"]
    with serve(book / "_build/html") as url, visit(f"{url}book/index.html") as page:
        figure = Figure(page)
        figure.await_script()
        figure.control("k").fill("5")
        assert figure.result() == "<b>Verdict 5"
