"""A self-contained HTML page. Text is escaped unless it is `Html`, which only this module makes."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from phonokit.files import write_file
from phonokit_core import __version__

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body{font:15px/1.45 sans-serif;color:#1c2430;background:#fff;max-width:74rem;margin:1.5rem auto;padding:0 1rem}
h1,h2,h3,p,td{overflow-wrap:anywhere}h1{font-size:1.6rem}h2{margin-top:2rem;border-bottom:1px solid #ccd}
img{width:100%}div{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums;margin:.5rem 0}
td,th{padding:.25rem .6rem;text-align:left;border-bottom:1px solid #e4e7ec}th{vertical-align:bottom}
.n{text-align:right}td.n{white-space:nowrap}footer{margin-top:2rem;color:#566}
</style>"""


class Html(str):
    pass


def element(tag: str, *content: object) -> Html:
    return Html(f"<{tag}>{''.join(map(_escaped, content))}</{tag}>\n")


def table(heading: Sequence[str], rows: Iterable[Sequence[object]], texts: int = 1) -> Html:
    """The first `texts` columns are words, and the rest are numbers."""

    def line(tag: str, cells: Sequence[object]) -> str:
        parts = (f"<{tag}{'' if at < texts else ' class=n'}>{_escaped(cell)}" for at, cell in enumerate(cells))
        return f"<tr>{''.join(parts)}\n"

    return Html(f"<div><table>{line('th', heading)}{''.join(line('td', row) for row in rows)}</table></div>\n")


def number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def picture(figure: Figure, description: str) -> Html:
    """WebP keeps both thin lines and a spectrogram small."""
    with warnings.catch_warnings(action="ignore"):  # A name may have letters that the font lacks.
        figure.savefig(image := io.BytesIO(), format="webp", dpi=110, pil_kwargs={"quality": 85})
    data = base64.b64encode(image.getvalue()).decode()
    return Html(f'<img alt="{html.escape(description)}" src="data:image/webp;base64,{data}">\n')


def write_page(path: Path, title: str, parts: Iterable[Html]) -> None:
    footer = element("footer", f"By phonokit {__version__}. For research; not a medical device.")
    page = "".join([_HEAD, element("title", title), element("h1", title), *parts, footer, "</html>\n"])
    write_file(path, page.encode(errors="replace"))


def _escaped(content: object) -> str:
    return content if isinstance(content, Html) else html.escape(str(content))
