"""Pages of the two named widths, set up without the package's help."""

PAGES = {
    "page": r"\documentclass[12pt]{article}",  # the narrowest standard page
    "column": r"\documentclass[10pt]{article}\setlength{\textwidth}{246pt}",
}


def page(width, body):
    start = PAGES[width] + r"\usepackage{amsmath}\begin{document}"
    return "\n\n".join([start, *body, r"\end{document}"])
