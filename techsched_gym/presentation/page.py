"""The template of every report: one HTML page that needs no other file and no network."""

from collections.abc import Iterable
from html import escape

from techsched_gym.files.atomic import PathLike, replacing

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .93rem }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #ddd; text-align: left }
figure td, figure th { white-space: nowrap; padding: .3rem .5rem }
figure { margin: 2.2rem 0; overflow-x: auto } figcaption { margin-bottom: .5rem; font-weight: 600 }
img { max-width: 100% }
"""


def write_page(path: PathLike, title: str, body: Iterable[str], style: str = "") -> None:
    """Writes a page with this title. The CSS in `style` is added to the shared style sheet.

    The strings in `body` are written as HTML, so the caller must escape any text in them.
    """
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="x-dns-prefetch-control" content="off">',  # for links not yet followed
        f"<title>{escape(title)}</title><style>{STYLE}{style}</style></head>",
        f"<body><h1>{escape(title)}</h1>",
        *body,
        "</body></html>",
    ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8")
