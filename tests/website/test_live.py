"""Live figures on the website, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from helpers.driving import (
    HEADER,
    LAPTOP,
    Figure,
    numbers,
    requests_of,
    skip_mathjax,
    tiny,
    without_python,
)


def same_numbers(figure, settings):
    return pytest.approx(numbers(figure(**settings)[1]), rel=1e-5, abs=1e-6)


@pytest.fixture(scope="class")
def shared(visit, site_url):
    with visit(
        f"{site_url}book/playground.html", skip_mathjax, has_touch=True, viewport=LAPTOP
    ) as page:
        figure = Figure(page)
        figure.await_script()
        page.on("dialog", lambda dialog: dialog.accept())
        yield figure


class TestPlayground:
    """These share one page, because Python takes seconds to start."""

    @pytest.fixture
    def figure(self, shared):
        yield shared
        if shared.root.locator(".live-editor").is_visible():
            shared.press("Restore the original")
            shared.press("Edit the code")
            shared.result()
        shared.press("Reset")

    def test_moves_made_while_loading_count_and_nothing_jumps(self, figure, playground):
        size = figure.root.bounding_box()["height"]
        figure.control("m").fill("20")
        figure.await_state("loading")
        expect(figure.badge).to_contain_text("Python")
        expect(figure.badge).to_contain_text("Picture for m = 14")
        expect(figure.badge.get_by_role("progressbar")).to_be_visible()
        assert figure.root.bounding_box()["height"] == size
        figure.control("m").fill("9")
        assert numbers(figure.result()) == same_numbers(playground, {"m": 9})
        assert figure.root.bounding_box()["height"] == size

    def test_numbers_match_native_python(self, figure, playground):
        for name, value in {"J": "3", "n": "32", "m.2": "25", "s_c": "3", "seed": "7"}.items():
            figure.control(name).fill(value)
        settings = {"J": 3, "n": 32, "m": [14, 25, 14], "s_c": 3, "seed": 7}
        assert numbers(figure.result()) == same_numbers(playground, settings)

    def test_libraries_are_imported_from_the_builds_bytecode(self, figure):
        modules = "sys.modules['matplotlib.axes._axes'], sys.modules['numpy.ma.core']"
        body = f"return fig, [m.__file__[-4:] for m in ({modules}, json)]"
        figure.run("import json, sys\n" + tiny(body))
        assert figure.result() == str([".pyc"] * 3)

    def test_other_modules_and_fonts_arrive_when_code_asks_for_them(self, figure):
        asked = requests_of(figure.page)
        title = "ax.set_title(r'$\\mathcal{A}$ in serif', family='serif')"
        figure.run(tiny(f"{title}; return fig, 'drawn'"))
        assert figure.result() == "drawn" and figure.output.is_hidden()
        figure.run("import statistics, matplotlib.pyplot\n" + tiny("return fig, 'imported'"))
        assert figure.result() == "imported"
        assert sum("/rest-" in url for url in asked) == 1

    def test_a_link_restores_the_settings(self, figure, visit):
        figure.control("m.3").fill("30")
        figure.control("J").fill("5")
        figure.press("New draw")
        figure.press("Copy link")
        with visit(figure.page.url, without_python) as page:
            copy = Figure(page)
            expect(copy.root).not_to_have_attribute("data-state", "static")
            names = "J", "n", "m", "m.1", "m.3", "m.5", "s_c", "s_j", "sensor", "seed"
            assert copy.values("J", "m.1", "m.3", "seed") == ["5", "14", "30", "5"]
            assert copy.values(*names) == figure.values(*names)
        figure.control("s_c").fill("3")
        expect(figure.page).to_have_url(re.compile(r"explore\.s_c=3"))

    def test_a_long_solve_shows_progress_and_gives_way_to_the_latest_move(self, figure, playground):
        figure.control("n").fill("96")
        figure.control("J").fill("32")
        expect(figure.note).to_contain_text(re.compile(r"iteration \d+, duality gap"))
        figure.press("Reset")
        assert numbers(figure.result()) == same_numbers(playground, {})

    def test_sliders_follow_J_and_n_and_an_impossible_setting_is_a_sentence(self, figure):
        figure.control("J").fill("6")
        figure.control("n").fill("8")
        figure.control("s_c").fill("10")
        sensors = figure.root.locator("[name^='m.']")
        limits = sensors.evaluate_all("all => all.map(slider => [slider.value, slider.max])")
        assert limits == [["8", "8"]] * 6
        assert figure.result("error").startswith("10 common and 2 innovation tones cannot")
        figure.press("Reset")
        assert [slider.input_value() for slider in sensors.all()] == ["14"] * 4

    def test_lowering_n_or_J_and_raising_it_again_loses_nothing(self, figure):
        settings = {"J": "6", "m": "20", "m.2": "33", "m.6": "7", "sensor": "5"}
        for name, value in [*settings.items(), ("n", "12"), ("J", "1")]:
            figure.control(name).fill(value)
        assert figure.values("m", "m.1", "sensor") == ["12", "12", "1"]
        figure.control("J").fill("6")
        figure.control("n").fill("40")
        assert figure.values(*settings) == list(settings.values())

    def test_touch_moves_a_slider(self, figure):
        figure.root.get_by_role("slider", name="Sensor 2").tap(position={"x": 2, "y": 12})
        assert int(figure.control("m.2").input_value()) < 14
        assert "exact for" in figure.result()

    def test_edited_code_runs_with_its_own_controls_and_text_stays_text(self, figure):
        controls = (
            'x=live.Slider("<i>x</i>", 0.0, 2.0, value=1.0, step=0.5), '
            'c=live.Choice("c", [1, "<b>,"], value=1), t=live.Toggle("t")'
        )
        figure.run(tiny("print('<u>out</u>'); return fig, repr((x, c, t))", controls, "x, c, t"))
        assert figure.result() == "(1.0, 1, False)"
        figure.control("x").fill("2")
        figure.control("c").select_option("<b>,")
        figure.control("t").check()
        assert figure.result() == "(2.0, '<b>,', True)"
        assert figure.output.inner_text().strip() == "<u>out</u>"
        assert figure.root.locator("i, u, [role=status] b").count() == 0

    def test_the_editor_keeps_the_picture_in_view_and_runs_the_whole_cell(self, figure):
        for _ in range(2):
            figure.run("print('top')\n" + tiny("return fig, 'ran'"))
            assert (figure.result(), figure.output.inner_text().strip()) == ("ran", "top")
        figure.press("Edit the code")
        figure.press("Edit the code")
        for part in ("canvas", ".cm-editor"):
            expect(figure.root.locator(part)).to_be_in_viewport(ratio=1)
        assert figure.root.locator(".cm-lineNumbers").inner_text().split()[-3:] == ["5", "6", "7"]
        figure.code.press("Tab")
        expect(figure.root.get_by_role("button", name="Run", exact=True)).to_be_focused()

    def test_errors_in_edited_code_are_readable(self, figure):
        for code, verdict, trace in [
            (tiny("return fig, 1 / 0"), "ZeroDivisionError", "Line 5: return fig, 1 / 0"),
            ("x = 1\ndef (", "SyntaxError in line 2", "def ("),
            (tiny("return fig"), "must end with: return fig, verdict", "TypeError"),
            ("x = 1", "must define a function under @live.figure", "ValueError"),
            ("import scipy", "No module named 'scipy'", "Line 1"),
            ("raise SystemExit(3)", "SystemExit: 3", "Line 1"),
        ]:
            figure.run(code)
            assert verdict in figure.result("error")
            assert trace in figure.output.inner_text()

    def test_a_solve_is_abandoned_without_restarting_python(self, figure):
        figure.run("import canorm_lite as ca\nwhile True: ca.atomic_norm([1, 2, 4, 3] * 5)")
        expect(figure.note).to_contain_text("iteration")
        (worker,) = figure.page.workers
        figure.run(tiny("return fig, 'next'"))
        assert figure.result() == "next"
        assert figure.page.workers == [worker]

    def test_stop_leaves_the_verdict_that_belongs_to_the_picture(self, figure):
        body = "while k == 4: canorm_lite.atomic_norm([1, 2])\n    return fig, {2: 'two'}[k]"
        figure.run("import canorm_lite\n" + tiny(body))
        assert figure.result() == "two"
        figure.control("k").fill("3")
        figure.result("error")
        figure.control("k").fill("4")
        figure.press("Stop")
        assert figure.verdict.inner_text() == "two"
        expect(figure.badge).to_contain_text("Picture for k = 2")

    def test_an_endless_loop_is_stopped_and_an_edit_outlives_a_reload(self, figure):
        page, code = figure.page, tiny("return fig, 'mine'")
        figure.run("while True: print('again')")
        expect(figure.output).to_contain_text("again")
        with page.workers[0].expect_event("close"):
            figure.press("Stop")
        figure.await_state("static")

        figure.write(code)
        page.reload()
        expect(figure.root.locator("textarea")).to_have_value(code)
        expect(figure.output).to_contain_text("Press Run")
        figure.await_state("static")
        figure.press("Run")
        assert figure.result() == "mine"
        figure.press("Restore the original")
        assert page.evaluate("Object.keys(localStorage).filter(key => key.endsWith(' edit'))") == []


@pytest.mark.parametrize("moves", [{"m.1": "0"}, {"J": "2", "m": "20", "m.1": "3", "m.2": "5"}])
def test_new_sensors_get_as_many_samples_as_the_sender_of_a_link_would_give(visit, site_url, moves):
    with visit(f"{site_url}book/playground.html", without_python) as page:
        sender = Figure(page).await_script()
        for name, value in moves.items():
            sender.control(name).fill(value)
        sender.press("Copy link")
        with visit(page.url, without_python) as other:
            receiver = Figure(other).await_script()
            for figure in sender, receiver:
                figure.control("J").fill("6")
            names = ["m", *(f"m.{j}" for j in range(1, 7))]
            assert receiver.values(*names) == sender.values(*names)
            assert receiver.values("m.6") == [moves.get("m", "14")]


def test_an_edit_is_not_erased_without_consent_and_starts_nothing(visit, site_url):
    with visit(f"{site_url}book/playground.html", skip_mathjax) as page:
        figure = Figure(page).await_script()
        figure.press("Edit the code")
        figure.write("mine = 1")
        figure.press("Restore the original")  # it asks, and no one agrees
        page.reload()
        expect(figure.output).to_contain_text("Press Run")
        expect(figure.root.locator("textarea")).to_have_value("mine = 1")
        assert page.workers == []


@pytest.mark.parametrize("name", ["tour", "playground"])
def test_a_phone_shows_each_slider_with_the_whole_picture_and_the_verdict(visit, site_url, name):
    phone = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}
    with visit(f"{site_url}book/{name}.html", skip_mathjax, **phone) as page:
        page.route("**/packages-*", lambda route: None)
        figure = Figure(page).await_script()
        figure.nudge()
        expect(figure.badge).to_contain_text("Loading Python")
        parts = figure.root.locator("form"), figure.root.locator("img"), figure.badge
        form, picture, badge = (part.bounding_box() for part in parts)
        lines = figure.verdict.evaluate(
            "p => { const r = new Range(); r.selectNodeContents(p); "
            "return r.getBoundingClientRect().bottom; }"
        )
        assert lines - form["y"] <= 664 - HEADER
        assert badge["y"] >= picture["y"] + picture["height"] - 1
        every, first = (figure.control(name).bounding_box() for name in ("m", "m.1"))
        assert first["y"] >= every["y"] + every["height"]


def test_hostile_values_in_the_address_are_ignored(visit, site_url):
    hostile = {
        "J": "1e9",
        "n": "NaN",
        "m": "1,2",
        "s_c": "<img src=x onerror=alert(1)>",
        "s_j": "__import__('os')",
        "sensor": "",
        "seed": "1.5",
        "reweight": "<b>true",
        "code": "print(1)",
        "__proto__": "1",
        "m.1": "3",
        "picks": "0:1,<b>",
    }
    query = "&".join(f"explore.{name}={value}" for name, value in hostile.items())
    with visit(f"{site_url}book/playground.html?{query}", skip_mathjax) as page:
        figure = Figure(page)
        expect(figure.note).to_contain_text("not valid")
        figure.await_state("static")
        fields = figure.root.locator("input, textarea")
        assert fields.evaluate_all(
            "all => all.every(field => field.type === 'checkbox'"
            " ? field.checked === field.defaultChecked : field.value === field.defaultValue)"
        )
        assert figure.root.locator("img").count() == 1
        assert page.workers == []


@pytest.mark.parametrize("obstacle", ["a file", "WebAssembly", "Safari 16.4", "JavaScript"])
def test_a_figure_that_cannot_run_keeps_its_picture_and_says_why(visit, site, site_url, obstacle):
    url = f"{site.as_uri()}/" if obstacle == "a file" else site_url
    lacking = {"WebAssembly": "WebAssembly", "Safari 16.4": "DecompressionStream"}
    script = f"delete window.{lacking[obstacle]}" if obstacle in lacking else ""
    with visit(
        f"{url}book/index.html",
        lambda page: page.add_init_script(script),
        expect_problems=obstacle == "JavaScript",  # the browser reports the scripts it blocked
        java_script_enabled=obstacle != "JavaScript",
    ) as page:
        figure = Figure(page)
        expect(figure.note).to_contain_text(obstacle)
        assert "tasks.py" in figure.note.inner_text()
        assert figure.root.locator("img").evaluate("image => image.naturalWidth") > 0
        assert "joint recovery for 4" in figure.verdict.inner_text()
