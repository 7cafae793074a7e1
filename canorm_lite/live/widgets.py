"""The notebook front end: a live figure's controls as ipywidgets, above its picture and words."""

import base64
import struct
from concurrent.futures import ThreadPoolExecutor
from html import escape
from typing import Any

from IPython.display import display

from .._solvers.routes import ConvergenceError
from ._figure import LiveFigure
from ._inputs import Inputs, on_colab, w
from .frontend import News, Painter, Run, Samples, Stage, as_html, as_png, gestures

WIDTH = 600  # pixels
NO_CONTROLS = "Run this cell to get the controls."
# Once the kernel has gone, JupyterLab puts "model not found" in place of the controls.
STYLE = f"""<style>
.jp-OutputArea:has(.live-words) .jp-OutputArea-output.jupyter-widgets {{ font-size: 0; }}
.jp-OutputArea:has(.live-words) .jp-OutputArea-output.jupyter-widgets::after {{
  content: "{NO_CONTROLS}"; font: italic var(--jp-content-font-size1) sans-serif; }}
</style>"""


class Panel:
    """Controls, a picture and a verdict. Solves run in one thread, and skip to the latest move."""

    def __init__(self, figure: LiveFigure) -> None:
        self.figure, self.painter = figure, Painter()
        self.inputs = Inputs(figure.controls, on_move=self.solve_soon)
        self.solver = ThreadPoolExecutor(max_workers=1)
        self.progress = w.Label()
        layout = {"width": "100%", "max_width": f"{WIDTH}px"}
        self.box = w.VBox([*self.inputs.rows, self.progress], layout=layout)
        self.outputs: list[Any] = []  # for the picture and the words
        self.picture, self.verdict, self.extras = b"", "", ""  # a PNG, text and HTML
        self.moves = 0
        self.shown = self.inputs.settings()
        self.solve(self.moves, self.shown)

    def show(self) -> None:
        """Display the figure in the cell that is running."""
        if on_colab():  # which saves widgets with the notebook
            self.outputs = [w.Image(format="png", layout=self.box.layout), w.HTML()]
            display(w.VBox([self.box, *self.outputs], layout=self.box.layout))
        else:  # a widget dies with its kernel, but a saved notebook keeps ordinary outputs
            view = {"version_major": 2, "version_minor": 0, "model_id": self.box.model_id}
            data = {"application/vnd.jupyter.widget-view+json": view, "text/plain": NO_CONTROLS}
            display(data, raw=True)
            self.outputs = [display("", display_id=True), display("", display_id=True)]
        self.refresh()

    def refresh(self) -> None:
        if not self.outputs:
            return
        picture, words = self.outputs
        alt = self.figure.alt
        html = f"<p>{escape(self.verdict)}</p>{self.extras}"
        html += f"<p><em>{escape(self.figure.caption)}</em></p>"
        if on_colab():
            picture.value, words.value = self.picture, html
            return
        width, height = struct.unpack(">II", self.picture[16:24])  # from the PNG's header
        # With its height given, a new picture holds the place of the old one while it loads.
        size = {"width": WIDTH, "height": round(WIDTH * height / width), "alt": alt}
        data = {"image/png": base64.b64encode(self.picture).decode(), "text/plain": alt}
        picture.update(data, metadata={"image/png": size}, raw=True)
        box = f'class="live-words tex2jax_ignore mathjax_ignore" style="max-width: {WIDTH}px"'
        words.update({"text/html": f"{STYLE}<div {box}>{html}</div>"}, raw=True)

    def say(self, state: str) -> None:
        if self.shown != self.inputs.settings():
            state += " The picture is for earlier settings."
        self.progress.value = state.strip()

    def solve_soon(self) -> None:
        self.moves += 1
        self.say("Solving…")
        job = self.moves, self.inputs.settings()
        if on_colab():  # which shows nothing that another thread sends
            self.solve_or_report(*job)
        else:
            self.solver.submit(self.solve_or_report, *job)

    def solve_or_report(self, move: int, settings: dict[str, Any]) -> None:
        try:
            if move == self.moves:
                self.solve(move, settings)
        except Exception as error:  # a thread has nowhere else to report
            if move == self.moves:
                expected = isinstance(error, ValueError | ConvergenceError)
                self.verdict = str(error) if expected else f"{type(error).__name__}: {error}"
                self.extras = ""
                self.refresh()
                self.say("")

    def solve(self, move: int, settings: dict[str, Any]) -> None:
        def show(stage: Stage) -> None:
            self.picture = as_png(self.painter.paint(stage.fig), effort=1)
            self.verdict = str(stage.verdict)
            self.extras = as_html(stage.extras)
            self.shown = settings
            self.refresh()
            for _, gesture in gestures(stage.fig, self.figure.controls):
                if isinstance(gesture, Samples) and move == self.moves:
                    self.inputs.picks.offer(gesture.kept.tolist(), settings)
            self.say("" if stage.final and move == self.moves else "Solving…")

        def tell(news: News) -> None:
            if isinstance(news, str):
                self.say(news)
            elif move == self.moves:
                self.inputs.upload.ask(news)

        run = Run(self.figure, settings, self.painter, show, lambda: move != self.moves, tell)
        while run.advance():
            pass
