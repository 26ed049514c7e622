"""An issue as a web page, which needs nothing but the files beside it."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from stubble.render.issue.archive import Issue
from stubble.render.issue.content import ABOUT, TITLE, Content
from stubble.render.issue.typesetting import runs
from stubble.render.maps.wording import long_date


def page(issue: Issue, content: Content) -> str:
    """Render an issue as one HTML page."""
    templates = Environment(
        loader=PackageLoader("stubble.render.issue", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        issue=issue, content=content, title=TITLE, about=ABOUT, runs=runs, long_date=long_date
    )
