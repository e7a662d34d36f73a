"""A MkDocs hook that runs the worked examples, and sets their real output and figures in the page.

A page with the comment ``<!-- data: star bcg -->`` is run from top to bottom, beside those bundled examples' files.

- A ``toml`` block with ``title="plan.toml"`` is saved as that file, and one with ``title="add to plan.toml"`` appended.
- An ``sh`` block holds one ``slopeopt`` command. It is run, as is a ``python`` block, and what it prints follows it.
  A ``text`` block straight after either one quotes that output for readers of the Markdown, and must match it.
- ``<!-- figure: design frontier -->`` shows the report's figure ``frontier``, for the result in the variable
  ``design``, or else for the question of that name in results/result.json.

An error or a stale quotation fails the build. ``EXAMPLES=no`` skips the examples, for a quick look at other pages.
"""

import contextlib
import html
import io
import logging
import os
import re
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path
from unittest import mock

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

from slopeopt import load_results
from slopeopt.cli.commands import app
from slopeopt.errors import SlopeoptWarning
from slopeopt.report.figures.canvas import reproducible_style
from slopeopt.results.registry import view_of

SCENARIOS = Path(__file__).parents[1] / "scenarios"
DATA = re.compile(r"<!-- data:(.*?)-->")
STEP = re.compile(
    r'```toml title="(?P<append>add to )?(?P<file>[^"]+)"\n(?P<toml>.*?)```'
    r"|(?P<block>```(?P<language>python|sh)\n(?P<code>.*?)```\n)(?:\n```text\n(?P<quoted>.*?)```\n)?"
    r"|<!-- figure: (?P<result>\w+) (?P<figure>\w+) -->",
    re.DOTALL,
)


def save_scenario(step):
    with open(step["file"], "a" if step["append"] else "w", encoding="utf-8") as file:
        file.write(step["toml"])
    return step[0]


def run_block(step, page, names):
    """Run one command or Python block, and return its Markdown followed by what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as stream, contextlib.redirect_stderr(stream):
        if step["language"] == "sh":
            # `--out` writes only result.json here, since a page draws just the few figures that it shows.
            with mock.patch("slopeopt.report.report_files", return_value={}):
                app(shlex.split(step["code"].removeprefix("slopeopt ")), standalone_mode=False)
        else:
            exec(compile(step["code"], page.file.src_uri, "exec"), names)
    printed = stream.getvalue()
    if step["quoted"] and step["quoted"].split() != printed.split():
        raise PluginError(f"{page.file.src_uri} quotes\n{step['quoted']}but its example prints\n{printed}")
    return step["block"] + (f"\n```{{.text .output .no-copy}}\n{printed}```\n" if printed else "")


def draw_figure(result, name):
    """Return the SVG and the caption of one of the figures in a result's report."""
    view = view_of(result._question)
    with reproducible_style():
        for chart in view.charts(view.read(result.to_dict())):
            if chart.name == name:
                chart.figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
                return svg.getvalue(), chart.caption
    raise PluginError(f"The answer to {view.name} has no figure {name}.")


def on_page_markdown(markdown, *, page, config, files):
    data = DATA.search(markdown)
    if not data or os.environ.get("EXAMPLES") == "no":
        return markdown
    names = {}

    def fill_in(step):
        if step["file"]:
            return save_scenario(step)
        if step["block"]:
            return run_block(step, page, names)
        name = step["result"]
        result = names[name] if name in names else load_results("results/result.json")[name]
        svg, caption = draw_figure(result, step["figure"])
        picture = File.generated(config, f"figures/{page.file.name}-{name}-{step['figure']}.svg", content=svg)
        files.append(picture)
        url, caption = picture.url_relative_to(page.file), html.escape(caption)
        image = f'<a href="{url}"><img src="{url}" alt="{caption}"></a>'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"

    logging.getLogger("slopeopt").setLevel(logging.ERROR)  # Its forecasts of time differ from build to build.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", SlopeoptWarning)  # The command prints its own.
        for example in data[1].split():
            shutil.copytree(SCENARIOS / example, folder, dirs_exist_ok=True)
        return STEP.sub(fill_in, markdown)
