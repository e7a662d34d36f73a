"""A MkDocs hook that typesets `$...$` and `$$...$$` as MathML, which browsers draw without a script."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

# How the Arithmatex extension marks a formula: a span in a line of text, a div on its own.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def typeset(match):
    """Return one marked formula as MathML. The converter leaves a command that it does not know, so refuse that."""
    tag, latex = match[1], html.unescape(match[2]).strip()
    known = re.sub(r"\\bar\b", r"\\overline", latex).replace("{aligned}", "{align*}")  # Its bar looks like a dot.
    mathml = convert(known, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[a-zA-Z]+|<mi>&</mi>", mathml):
        raise PluginError(f"Cannot typeset {unknown[0]} in the formula {latex}")
    # As in TeX, a function's name is set off by thin spaces, and only \left and \right stretch a norm's bars.
    mathml = re.sub(r"<mi>(exp|log)</mi>", r'<mo lspace="0.15em" rspace="0.1em">\1</mo>', mathml)
    mathml = re.sub(r"<mo(?![^>]*stretchy)([^>]*>&#x0(?:2016|007C);)", r'<mo stretchy="false"\1', mathml)
    return f'<{tag} class="formula">{mathml}</{tag}>'


def on_page_content(content, **kwargs):
    return FORMULA.sub(typeset, content)
