"""Brings the manual's figures and pictures up to date with benchmarks/results.

python benchmarks/manual [--check]    (with it, nothing is written, and anything stale is an error)
"""

import sys

import accuracy
import paper
import pictures
import speed
from passages import ROOT, refreshed

PAGES = {
    "README.md": [accuracy.headlines, paper.headlines, speed.headlines],
    "docs/evidence.md": accuracy.SECTIONS,
    "docs/reproduction.md": paper.SECTIONS,
    "docs/performance.md": speed.SECTIONS,
}

if __name__ == "__main__":
    checking, stale = sys.argv[1:] == ["--check"], []
    for name, sections in PAGES.items():
        page = (ROOT / name).read_text("utf-8")
        try:
            new = refreshed(page, [passage for section in sections for passage in section()])
        except LookupError as error:
            sys.exit(f"{name}: {error.args[0]}")
        if new != page:
            stale.append(name)
            if not checking:
                (ROOT / name).write_text(new, "utf-8")
    for name in filter(pictures.is_stale, pictures.PICTURES):
        stale.append(f"docs/img/{name}.png")
        if not checking:
            pictures.draw(name)
    if checking and stale:
        sys.exit(f"Behind benchmarks/results: {', '.join(stale)}. Run `make figures`.")
    print(f"Rewritten: {', '.join(stale) or 'nothing'}")
