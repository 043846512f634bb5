"""Fonts for labels in any script, and their embedding in a PDF."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fontTools.subset import Options
from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

from mcsurv.errors import DataWarning, warn


@contextmanager
def embedding_glyphs_only() -> Iterator[None]:
    """A PDF has no use for the tables that place glyphs, which take a fifth of a figure's time."""
    dropped = getattr(Options, "_drop_tables_default", [])  # matplotlib has no setting for it
    kept = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH"]
    try:
        yield
    finally:
        del dropped[kept:]


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def use_installed_fonts(figure: Figure) -> None:
    """Gives each such label a font that has its characters, or warns that none is installed."""
    house, families = _characters(str(font_manager.findfont(rcParams["font.family"][0]))), []
    texts = [each for each in figure.findobj(Text) if not each.get_text().isascii()]
    lacking = {ord(c) for each in texts for c in each.get_text() if not c.isspace()} - house
    for font in sorted(font_manager.fontManager.ttflist, key=lambda f: f.name) if lacking else []:
        # Last Resort has every character, as a box.
        if lacking and "Last Resort" not in font.name and lacking & _characters(font.fname):
            families.append(font.name)
            lacking -= _characters(font.fname)
    for each in texts if families else []:
        each.set_fontfamily([*rcParams["font.family"], *families])
    if lacking:
        warn(
            DataWarning,
            "No installed font has all the characters of the figures' labels, so some show as "
            "boxes. Install one, such as Noto Sans, and delete matplotlib's cache of fonts.",
        )
