"""Builds the site from the Markdown that is read in the repository, with nothing to fetch."""

import html
import posixpath
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
# Pages that live outside docs/, and their names on the site.
OUTSIDE = {
    "README.md": "index.md",
    "config/README.md": "configuration.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.txt",
    "CITATION.cff": "citation.txt",
} | {
    f"benchmarks/results/{file.name}": f"results/{file.name}"
    for file in ROOT.glob("benchmarks/results/*.csv")
}
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: Any) -> Files:
    for path, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder = Path(page.file.abs_src_path).resolve().parent.relative_to(ROOT).as_posix()

    def on_the_site(link: re.Match[str]) -> str:
        path = posixpath.normpath(f"{folder}/{link[0]}")
        return OUTSIDE.get(path, path.removeprefix("docs/"))

    return _LINK.sub(on_the_site, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become MathML, which browsers draw without a script."""

    def drawn(formula: re.Match[str]) -> str:
        tag, latex = formula[1], html.unescape(formula[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(drawn, content)
