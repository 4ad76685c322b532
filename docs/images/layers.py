"""Draws layers.svg from the import-linter contracts in pyproject.toml: `python -m docs.images.layers`."""

import tomllib
from pathlib import Path

PICTURE = Path(__file__).with_suffix(".svg")
PYPROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"
WIDTH, ROW, GAP, ARROW = 420, 26, 6, 50  # pixels; ARROW is the room for the arrow at the right


def layers() -> list[list[str]]:
    """Return the modules of each layer, top first, with the package xldeg replaced by its own layers."""
    contracts = tomllib.loads(PYPROJECT.read_text("utf-8"))["tool"]["importlinter"]["contracts"]
    packages, inside = (contract["layers"] for contract in contracts if contract["type"] == "layers")
    return [layer.split(" | ") for layer in [*packages[:-1], *inside]]


def box(name: str, x: float, y: float, width: float) -> str:
    colour = "#dbe9f6" if name.startswith("xldeg.") else "#fdf0d0"
    return (
        f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{ROW}" rx="4" fill="{colour}" stroke="#567"/>'
        f'<text x="{x + width / 2:g}" y="{y + 18:g}">{name}</text>'
    )


def svg() -> str:
    rows = layers()
    height = GAP + len(rows) * (ROW + GAP)
    boxes = []
    for row, names in enumerate(rows):
        step = (WIDTH - GAP) / len(names)
        for column, name in enumerate(names):
            boxes.append(box(name, GAP + column * step, GAP + row * (ROW + GAP), step - GAP))
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH + ARROW}" height="{height}"'
        ' font-family="sans-serif" font-size="14" text-anchor="middle">',
        '<rect width="100%" height="100%" fill="white"/>',
        *boxes,
        f'<path d="M{WIDTH + 12} {GAP}V{height - GAP}m-6 -10l6 10l6 -10" fill="none" stroke="#567"/>',
        f'<text transform="translate({WIDTH + 24} {height // 2}) rotate(90)">imports go downwards</text>',
        "</svg>\n",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    PICTURE.write_text(svg(), "utf-8")
