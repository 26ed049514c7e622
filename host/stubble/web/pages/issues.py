"""The weekly issues, as they were published."""

import mimetypes
import time

from fastapi import APIRouter, Request
from fastapi.responses import Response

from stubble.render.issue.archive import issues
from stubble.web.context import request_context
from stubble.web.errors import Refusal
from stubble.web.guard import POLICY
from stubble.web.tables import Page, PageNumber

router = APIRouter()
_PER_PAGE = 12
# Publishing writes files and leaves the store alone, so only time can outdate the list.
_KEPT_S = 10
# An issue's page brings its own styles.
_ISSUE_POLICY = POLICY.replace("style-src 'self'", "style-src 'unsafe-inline'")


@router.get("/issues")
def issues_page(request: Request, page: PageNumber = 1) -> Response:
    """Show the list of published issues, the newest first."""
    with request_context(request) as context:
        context.expire_at(time.time() + _KEPT_S)
        every = issues(context.network.folder)
        shown = Page(page, _PER_PAGE, len(every)).or_last()
        return context.page(
            "issues.html",
            "Issues",
            issues=every[shown.rows],
            newest={one.date: one.edition for one in reversed(every)},
            page=shown,
        )


@router.get("/issues/{week}/{edition}/{name}")
def issue_file(request: Request, week: str, edition: str, name: str) -> Response:
    """Serve one file of a published issue."""
    with request_context(request) as context:
        for issue in issues(context.network.folder):
            if (str(issue.date), str(issue.edition)) == (week, edition) and name in issue.files:
                kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
                headers = {"Content-Security-Policy": _ISSUE_POLICY}
                return Response((issue.folder / name).read_bytes(), 200, headers, kind)
    raise Refusal(404, "No issue has that file.")
