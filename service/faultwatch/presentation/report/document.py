"""The HTML report. It holds its styles, drawings and downloads, and runs no script."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import date
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files

from faultwatch.presentation.content import Figure, Table
from faultwatch.presentation.drawing.markup import style_sheet, xml_safe
from faultwatch.presentation.files import MEDIA_TYPES, as_file, file_name
from faultwatch.presentation.html import templates
from faultwatch.presentation.report.chapters import Chapter
from faultwatch.presentation.report.conclusions import Conclusion
from faultwatch.presentation.report.sheets import sheets
from faultwatch_models import Model


def _data_link(part: Table | Figure, extension: str) -> tuple[str, str]:
    content = b64encode(as_file(part).encode()).decode()
    return file_name(part), f"data:{MEDIA_TYPES[extension]};base64,{content}"


def document(
    model: Model,
    settings: Sequence[str],
    chapters: Sequence[Chapter],
    conclusions: Sequence[Conclusion] = (),
    day: date | None = None,
) -> str:
    shared = (files("faultwatch.presentation") / "styles" / "document.css").read_text(encoding="utf-8")
    style = style_sheet("palette.css") + style_sheet("drawing.css") + shared
    text = (
        templates("faultwatch.presentation.report")
        .get_template("report.html")
        .render(
            model=model,
            settings=settings,
            chapters=chapters,
            conclusions=conclusions,
            day=day,
            sheets=sheets,
            save=_data_link,
            style=style,
            style_hash=b64encode(sha256(style.encode()).digest()).decode(),
            version=version("faultwatch"),
        )
    )
    return xml_safe(text)
