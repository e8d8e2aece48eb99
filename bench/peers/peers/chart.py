"""The README's chart. It brings its own background, so that it reads on light and dark pages."""

from collections.abc import Sequence
from html import escape

from .report import US, Row, Table, shown

WIDTH, MARGIN, BARS_FROM, LONGEST, LINE = 640, 16, 256, 310, 20
INK, FAINT, OURS, THEIRS = "#1f2328", "#59636e", "#0969da", "#9aa4ae"


def bars(table: Table) -> list[tuple[str, Row]]:
    """In double precision, fastest first: the first of our rows, and each peer's best."""
    rows = [r for r in table.rows if r.precision == "double" and not r.specialised]
    ours, *others = (r for r in rows if r.peer == US)
    best: dict[str, Row] = {}
    for row in sorted((r for r in rows if r not in others), key=table.speed, reverse=True):
        best.setdefault(f"{US}, {row.method}" if row is ours and others else row.peer, row)
    return list(best.items())


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{escape(words)}</text>'


def draw(tables: Sequence[Table], caption: str) -> str:
    parts, y = [], 0
    for table in tables:
        y += LINE + 10
        parts.append(text(MARGIN, y, f"{table.title}: {table.unit}", ' font-weight="bold"'))
        y += 2
        labelled = bars(table)
        for label, row in labelled:
            y += LINE
            length = max(1, LONGEST * table.speed(row) / table.speed(labelled[0][1]))
            colour = OURS if row.peer == US else THEIRS
            parts += [
                text(BARS_FROM - 8, y, label, ' text-anchor="end"'),
                f'<rect x="{BARS_FROM}" y="{y - 12}" width="{length:.1f}" height="15" '
                f'fill="{colour}"/>',
                text(BARS_FROM + length + 6, y, shown(row)),
            ]
    y += 10
    for line in ("Longer is faster. Double precision; ~ is extrapolated.", caption):
        y += LINE - 3
        parts.append(text(MARGIN, y, line, f' font-size="12" fill="{FAINT}"'))
    height = y + MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
            f'viewBox="0 0 {WIDTH} {height}" role="img" fill="{INK}" font-size="13" '
            'font-family="Helvetica, Arial, sans-serif">',
            "<title>The speed of pathwise and its peers</title>",
            f'<rect x="0.5" y="0.5" width="{WIDTH - 1}" height="{height - 1}" rx="6" '
            'fill="#f6f8fa" stroke="#d1d9e0"/>',
            *parts,
            "</svg>\n",
        ]
    )
