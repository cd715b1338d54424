"""Turn figures into pictures for a page."""

import base64
import io

from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    return buffer.getvalue()


def embedded(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
