"""Filling the templates. Every value is escaped, and every picture is inside the page."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import Any

from PIL import Image

from mobile_coverage import __version__
from mobile_coverage.files.atomic import write_atomic

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#332288", "#882255", "#777777", "#999933"),
)


def write_page(path: Path, template: str, **content: Any) -> None:
    """Write one of ``templates/`` to ``path``, whole or not at all."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, **content)
    # A file name that is no valid UTF-8 holds characters that cannot be written.
    write_atomic(path, page.encode(errors="replace").decode())


def data_url(content: bytes, kind: str) -> str:
    """Return the address that holds a picture itself."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def png_url(image: Image.Image) -> str:
    """Return the address that holds ``image``."""
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return data_url(stream.getvalue(), "png")
