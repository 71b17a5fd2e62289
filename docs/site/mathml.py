"""Equations as MathML, which browsers draw themselves, so that no script or font has to be fetched."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator


def write(translator: HTML5Translator, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext().replace("{aligned}", "{align*}"), display="block" if block else "inline")
    if "\\" in markup:
        getLogger(__name__).warning("This equation has a command that is not known: %s", node.astext(), location=node)
    translator.body.append(f'<div class="math">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write, None), (write, None))
