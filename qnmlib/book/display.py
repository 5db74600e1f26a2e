"""Tables, pictures and prose as notebook outputs, each with a text form that nbval compares."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from io import BytesIO
from typing import Any


def say(text: str) -> None:
    """Show a paragraph of Markdown, so that the numbers in prose come from the computation."""
    _show({"text/markdown": text, "text/plain": text})


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], *, caption: str, record: Any = None
) -> None:
    """Show a table. Its header and caption may hold $maths$; cells are text, or sympy expressions.

    Raw floats are refused, as their last digits differ between machines: use ``number`` or
    ``small``. ``record`` travels in the output's metadata, for the book's build to read.
    """
    body = [list(row) for row in rows]
    if any(len(row) != len(header) for row in body):
        raise ValueError(f"every row must have {len(header)} cells, as the header has")
    head = "".join(f"<th>{_with_maths(name)}</th>" for name in header)
    lines = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in body)
    html = (
        f'<table class="table qnm"><caption>{_with_maths(caption)}</caption>\n'
        f"<thead><tr>{head}</tr></thead><tbody>\n{lines}\n</tbody></table>"
    )
    cells = [[str(cell) for cell in row] for row in (header, *body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    plain = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    metadata = {} if record is None else {"qnmlib": record}
    _show({"text/html": html, "text/plain": "\n".join([caption, *plain])}, metadata)


def picture(figure: Any, title: str, caption: str) -> None:
    """Show a matplotlib figure above its caption, and close it."""
    from base64 import b64encode

    from matplotlib import pyplot

    png = BytesIO()
    figure.savefig(png, format="png", dpi=200)
    pyplot.close(figure)
    size = {"width": round(100 * figure.get_figwidth())}
    image = b64encode(png.getvalue()).decode()
    _show({"image/png": image, "text/plain": f"<{title}>"}, {"image/png": size})
    html = f'<p class="qnm-caption"><b>{escape(title)}.</b> {_with_maths(caption)}</p>'
    _show({"text/html": html, "text/plain": f"{title}. {caption}"})


def _cell(value: Any) -> str:
    if isinstance(value, float | complex):
        raise TypeError(f"write {value!r} with number() or small(), to fix the digits shown")
    if type(value).__module__.startswith("sympy"):
        import sympy

        return f"<td>{_with_maths(f'${sympy.latex(value)}$')}</td>"
    text = escape(str(value))
    if re.search(r"[a-z]{2} [a-z]{2}", text):  # a phrase may wrap
        return f'<td class="words">{text}</td>'
    if len(text) > 32:  # and so may a long number, before its imaginary part
        return '<td class="words">' + re.sub(r" ([+−]) ", r" \1&nbsp;", text) + "</td>"
    return f"<td>{text}</td>"


def _with_maths(text: str) -> str:
    return re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', escape(text, quote=False))


def _show(bundle: dict[str, str], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import display

    display(bundle, raw=True, metadata=metadata)
