"""Tables of results, with each row's ratio to pathwise."""

from dataclasses import asdict, dataclass, field
from typing import Any

US = "pathwise"
BY_HAND = "Numba, vectorised by hand"


@dataclass(frozen=True)
class Row:
    """`details` are the figures behind `value`. A `rough` value is extrapolated."""

    peer: str
    method: str
    precision: str
    value: float
    details: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    rough: bool = False
    specialised: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    unit: str
    rows: list[Row]

    def speed(self, row: Row) -> float:
        return 1 / row.value if self.unit == "seconds" else row.value

    def ratio(self, row: Row) -> float:
        """How many times as fast pathwise is, by its first row in the same precision."""
        ours = next(r for r in self.rows if r.peer == US and r.precision == row.precision)
        return self.speed(ours) / self.speed(row)

    def json(self) -> dict[str, Any]:
        rows = [asdict(row) | {"ratio": self.ratio(row)} for row in self.rows]
        return {"name": self.name, "title": self.title, "unit": self.unit, "rows": rows}

    def text(self) -> str:
        cells = [["", "method", "precision", self.unit, "pathwise is", ""]]
        for row in self.rows:
            method = f"specialised: {row.method}" if row.specialised else row.method
            ratio = f"{figure(self.ratio(row))}×"
            cells.append([row.peer, method, row.precision, shown(row), ratio, row.note])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = (
            "  ".join(f"{c:{side}{w}}" for c, side, w in zip(line, "<<<>><", widths, strict=True))
            for line in cells
        )
        return "\n".join([self.title, "", *(line.rstrip() for line in lines)])


def figure(x: float) -> str:
    """Three significant digits, with no exponent."""
    mantissa_and_exponent = f"{x:.2e}"
    decimals = max(0, 2 - int(mantissa_and_exponent.split("e")[1]))
    return f"{float(mantissa_and_exponent):,.{decimals}f}"


def shown(row: Row) -> str:
    return ("~" if row.rough else "") + figure(row.value)
