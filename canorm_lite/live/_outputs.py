"""Where a notebook shows a live figure's picture and words.

A widget dies with its kernel, so they are ordinary outputs, which a saved notebook keeps.
"""

import base64
import struct
from typing import Any

from IPython.display import display

from ._inputs import w

WIDTH = 600
NO_CONTROLS = "Run this cell to get the controls."
# Once the kernel has gone, JupyterLab puts "model not found" in place of the controls.
STYLE = f"""<style>
.jp-OutputArea:has(.live-words) .jp-OutputArea-output.jupyter-widgets {{ font-size: 0; }}
.jp-OutputArea:has(.live-words) .jp-OutputArea-output.jupyter-widgets::after {{
  content: "{NO_CONTROLS}"; font: italic var(--jp-content-font-size1) sans-serif; }}
</style>"""


class Outputs:
    """The controls, and under them two outputs that are updated in place."""

    def __init__(self, controls: Any, alt: str) -> None:
        view = {"version_major": 2, "version_minor": 0, "model_id": controls.model_id}
        data = {"application/vnd.jupyter.widget-view+json": view, "text/plain": NO_CONTROLS}
        display(data, raw=True)
        self.alt, self.handles = alt, dict[str, Any]()

    def picture(self, png: bytes) -> None:
        width, height = struct.unpack(">II", png[16:24])
        # With its height given, a new picture holds the place of the old one while it loads.
        size = {"width": WIDTH, "height": round(WIDTH * height / width), "alt": self.alt}
        data = {"image/png": base64.b64encode(png).decode(), "text/plain": self.alt}
        self.put("picture", data, metadata={"image/png": size})

    def words(self, html: str) -> None:
        box = f'class="live-words tex2jax_ignore mathjax_ignore" style="max-width: {WIDTH}px"'
        self.put("words", {"text/html": f"{STYLE}<div {box}>{html}</div>"})

    def put(self, name: str, data: dict[str, str], **options: Any) -> None:
        if name in self.handles:
            self.handles[name].update(data, raw=True, **options)
        else:
            self.handles[name] = display(data, raw=True, display_id=True, **options)


class ColabOutputs:
    """Colab saves widgets with the notebook, so there all three are widgets."""

    def __init__(self, controls: Any, alt: str) -> None:
        self.image, self.text = w.Image(format="png", layout=controls.layout), w.HTML()
        display(w.VBox([controls, self.image, self.text], layout=controls.layout))

    def picture(self, png: bytes) -> None:
        self.image.value = png

    def words(self, html: str) -> None:
        self.text.value = html
