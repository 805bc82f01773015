"""An HTML page as one file, with its styles, scripts and data, and a policy that forbids the network."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from gravicap_app.data.errors import InputError

STATIC = Path(__file__).with_name("static")

# What a user would type: an option with its value, alone or in a whole command.
_OPTION = r"--[a-z][a-z0-9-]*(?: (?:\d+(?:[.,:-]\d+)*|[A-Z]{2,}(?:[:,][A-Z]+)*|auto|measure|\.(?!\S)))?"
_TYPED = re.compile(rf"(?:gravicap [a-z]+ [\w.]+ )?(?<![\w-]){_OPTION}(?: {_OPTION})*")


@dataclass(frozen=True)
class Page:
    """A page as one file, and the Content-Security-Policy that it holds."""

    content: bytes
    policy: str


def render_page(
    template: str,
    context: Mapping[str, object],
    *,
    styles: Sequence[str] = (),
    scripts: Sequence[str] = (),
    data: object = None,
) -> Page:
    """The page from a template of `templates/` that extends `base.html`.

    `styles` and `scripts` name files of `static/`. A page with scripts also gets plotly.js and `charts.js`,
    and its scripts find `data` in `DATA`. Only those scripts can run; pictures and videos lie in it.
    """
    sources = [_plot_library(), *(_static(name) for name in ("charts.js", *scripts))] if scripts else []
    policy = _policy(sources)
    text = (template_environment().get_template(template)).render(
        **context,
        policy=policy,
        styles=[Markup(_static(name)) for name in ("page.css", *styles)],
        scripts=[Markup(source) for source in sources],
        data=data,
    )
    return Page(text.encode("utf-8", errors="replace"), policy)  # a file's name may hold bytes that are no text


def _policy(scripts: Sequence[str]) -> str:
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
    # Plotly sets styles inline.
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; media-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


@cache
def template_environment(*others: BaseLoader) -> Environment:
    """The report's templates, with those of any `others` that include them. Text is escaped."""
    loader = ChoiceLoader([*others, PackageLoader(__package__)])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["with_code"] = _with_code
    return environment


def _with_code(sentence: str) -> Markup:
    """The sentence as text, with its commands and options set as code."""
    return Markup(_TYPED.sub(r"<code>\g<0></code>", str(escape(sentence))))


def _static(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def plot_library_file() -> Path:
    """plotly.js, found without importing its Python package, which is slow."""
    package = find_spec("plotly")
    file = Path(package.origin).with_name("package_data") / "plotly.min.js" if package and package.origin else None
    if file is None or not file.is_file():
        raise InputError("The report needs plotly.js, which is missing. Run: pip install --force-reinstall plotly")
    return file


def _plot_library() -> str:
    return plot_library_file().read_text(encoding="utf-8").replace("</script", r"<\/script")
