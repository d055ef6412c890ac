"""Tables as LaTeX. Each compiles with pdflatex, with or without the package booktabs."""

import string
from collections.abc import Iterable

from jaxpack.reports.comparisons.paper_tables import TextTable

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "[": "{[}",  # A bare bracket would be an option of the `\\` before it.
    "*": "{*}",
    "\u00b1": r"$\pm$",
}
# What pdflatex can set with its default fonts. Anything else is written as its code point.
_PRINTABLE = frozenset(
    string.ascii_letters
    + string.digits
    + string.punctuation
    + " àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝ"
)
_RULES = "".join(rf"\providecommand{{\{name}rule}}{{\hline}}" for name in ("top", "mid", "bottom"))
_OPENING = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{graphicx}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{}
% \fitted shrinks a table that is too wide or too tall for the page.
\newsavebox{\content}
\newcommand{\fitted}[1]{\sbox{\content}{#1}%
  \ifdim\wd\content>\linewidth\sbox{\content}{\resizebox{\linewidth}{!}{\usebox{\content}}}\fi
  \ifdim\dimexpr\ht\content+\dp\content>.9\textheight
    \sbox{\content}{\resizebox*{!}{.9\textheight}{\usebox{\content}}}\fi
  \usebox{\content}}
\begin{document}
"""


def escaped(text: str) -> str:
    plain = (_ESCAPES.get(c) or (c if c in _PRINTABLE else f"U+{ord(c):04X}") for c in text)
    return "".join(plain).replace("--", "-{}-")


def tabular(grid: TextTable) -> str:
    """Return a table for `\\input`, without the float and caption that are the author's own."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    cells = [list(map(escaped, row)) for row in grid.rows]
    for row, column in grid.bold:
        cells[row][column] = rf"\textbf{{{cells[row][column]}}}"
    body = list(map(line, cells))
    if grid.totals:
        body.insert(-grid.totals, r"\midrule")
    opening = rf"\begin{{tabular}}{{l{'r' * (len(grid.header) - 1)}}}"
    head = [f"{_RULES}%", opening, r"\toprule", line(map(escaped, grid.header)), r"\midrule"]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}%", ""])


def document(tables: Iterable[tuple[str, TextTable]]) -> str:
    """Return a whole document with each table under its caption."""
    floats = (
        f"\\begin{{table}}[!htp]\n\\caption{{{escaped(caption)}}}\n\\medskip\\centering\n"
        f"\\fitted{{%\n{tabular(grid)}}}\n\\end{{table}}\n"
        for caption, grid in tables
    )
    return _OPENING + "".join(floats) + "\\end{document}\n"
