"""Live figures and exercises on a page, driven through their public hooks."""

import re

from playwright.sync_api import expect

LAPTOP = {"width": 1366, "height": 768}
HEADER = 50  # the theme's bar at the top of the window
SETTLED = re.compile("ready|error|passed|failed")


class Live:
    def __init__(self, page, root):
        self.page, self.root = page, root
        self.verdict = root.get_by_role("status")
        self.note = root.locator(".live-note")
        self.output = root.locator(".live-output")
        self.code = root.locator(".cm-content")

    def press(self, label):
        self.root.get_by_role("button", name=label, exact=True).first.click()

    def await_script(self):
        expect(self.note).not_to_contain_text("JavaScript")
        return self

    def await_state(self, state):
        expect(self.root).to_have_attribute("data-state", state)

    def result(self, state="ready"):
        self.await_state(SETTLED)
        verdict = self.verdict.inner_text()
        assert self.root.get_attribute("data-state") == state, (self.page.url, verdict)
        return verdict

    def write(self, code):
        self.root.scroll_into_view_if_needed()
        self.code.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(code)
        expect(self.root.locator("textarea")).to_have_value(code)


class Figure(Live):
    def __init__(self, page, name=None):
        named = f"[data-name='{name}']" if name else ""
        super().__init__(page, page.locator(f".live-figure{named}").first)
        self.badge = self.root.locator(".live-badge")

    def control(self, name):
        return self.root.locator(f"[name='{name}']")

    def values(self, *names):
        return [self.control(name).input_value() for name in names]

    def picture(self):
        return self.root.locator("canvas").evaluate("canvas => canvas.toDataURL()")

    def frames(self):
        return int(self.root.get_attribute("data-frames"))

    def run(self, code):
        if self.root.locator(".live-editor").is_hidden():
            self.press("Edit the code")
        self.write(code)
        self.press("Run")

    def nudge(self):
        """Move the first control by one step, from the keyboard."""
        control = self.root.locator("input, select").first
        if control.get_attribute("type") == "checkbox":
            control.press("Space")
            return
        before = control.input_value()
        control.press("ArrowUp")
        if control.input_value() == before:
            control.press("ArrowDown")


class Exercise(Live):
    def __init__(self, page, label):
        super().__init__(page, page.locator(f".live-exercise[data-name='{label}']"))

    def check(self, code, state):
        self.write(code)
        self.press("Check")
        return self.result(state)


def answer_box(page, label, part="words"):
    box = page.locator(f".live-answer[data-name='{label}'][data-part={part}]")
    expect(box.locator(".live-note")).not_to_contain_text("JavaScript")
    return box.locator("textarea")


def hand_in(page, name):
    """The file that the page "My work" gives."""
    expect(page.locator(".live-work-list details").first).to_be_visible()
    page.get_by_label("Your name").fill(name)
    with page.expect_download() as download:
        page.locator(".live-work").get_by_role("button", name="Download my work").click()
    return download.value.path().read_bytes()


def numbers(verdict):
    """The playground's counts, errors and norms."""
    found = re.findall(r"exact for (\d+) of (\d+) \(worst error (\S+), norm (\S+)\)", verdict)
    assert len(found) == 2, verdict
    return [float(number) for method in found for number in method]


def tiny(body, controls='k=live.Slider("k", 1, 5, value=2)', parameters="k"):
    """A figure in the style of the first release."""
    return (
        "from canorm_lite import live, plots\n"
        f'@live.figure(caption="", alt="", {controls})\n'
        f"def tiny({parameters}):\n"
        "    fig, ax = plots.figure()\n"
        f"    {body}\n"
    )


def skip_mathjax(page):
    """Formulas and icons are slow to draw, and test_pages.py loads both on every page."""
    page.route(
        "**/{tex-*,fontawesome}.js*", lambda route: route.fulfill(content_type="text/javascript")
    )


def without_python(page):
    """For tests of the controls alone."""
    skip_mathjax(page)
    page.add_init_script("Worker = class { terminate() {} }")


def requests_of(page):
    """A list that fills with the addresses that the page and its worker ask for."""
    asked = []
    page.context.on("request", lambda request: asked.append(request.url))
    return asked
