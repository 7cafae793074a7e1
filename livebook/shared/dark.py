"""Draw any matplotlib figure for a dark page.

Each colour is exchanged as it reaches the renderer, so a figure's code knows of one palette only.
"""

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from numpy.typing import ArrayLike

PAGE = np.array([0x12, 0x12, 0x12]) / 255  # the theme's dark background, which white becomes
INK = np.array([0.95, 0.95, 0.95])  # what black becomes
LUMA = np.array([0.2126, 0.7152, 0.0722])


def darken(colours: ArrayLike) -> np.ndarray:
    """Turn the lightness of RGB or RGBA colours over, and keep their hue and their opacity."""
    result = np.array(colours, float)
    if result.size:
        luma = (result[..., :3] @ LUMA)[..., None]
        result[..., :3] += INK + luma * (PAGE - INK) - luma
    return result.clip(0, 1)


def darken_one(colour: Any) -> Any:
    return None if colour is None else tuple(darken(colour).tolist())


class DarkPen(GraphicsContextBase):
    def set_foreground(self, fg: Any, isRGBA: bool = False) -> None:
        if fg is not self.get_rgb():  # set_alpha sets the present colour again
            fg = darken_one(fg if isRGBA else to_rgba(fg))
        super().set_foreground(fg, isRGBA=True)

    def set_hatch_color(self, hatch_color: Any) -> None:
        super().set_hatch_color(darken_one(hatch_color))


class DarkRenderer(RendererAgg):
    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        # RendererAgg binds these on each instance, where they would hide the methods below.
        bound = ("draw_markers", "draw_path_collection", "draw_quad_mesh", "draw_image")
        self.plain = {name: vars(self).pop(name) for name in bound}

    def new_gc(self) -> DarkPen:
        return DarkPen()

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        super().draw_path(gc, path, transform, darken_one(rgbFace))

    def draw_markers(self, *args: Any) -> None:
        self.plain["draw_markers"](*args[:5], *map(darken_one, args[5:]))

    def draw_path_collection(self, *args: Any, **more: Any) -> None:
        faces, edges = map(darken, args[6:8])
        self.plain["draw_path_collection"](*args[:6], faces, edges, *args[8:], **more)

    def draw_quad_mesh(self, *args: Any) -> None:
        faces, antialiased, edges = args[7:]
        self.plain["draw_quad_mesh"](*args[:7], darken(faces), antialiased, darken(edges))

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        self.plain["draw_image"](gc, x, y, (255 * darken(im / 255)).round().astype(np.uint8))
