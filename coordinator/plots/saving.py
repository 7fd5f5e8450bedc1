"""Writes a figure in the format that its file name asks for."""

import io
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from hushnet.coordinator.files.atomic import write_bytes

_DPI = 130


def save_figure(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # An id in a script that the font lacks is drawn as boxes, which is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=_DPI, bbox_inches="tight")
    write_bytes(path, image.getvalue())
