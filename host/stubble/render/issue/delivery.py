"""Mailing an issue, once to each recipient."""

import textwrap
from collections.abc import Sequence

from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.plurals import counted
from stubble.network.folder import SETTINGS_FILE, Network
from stubble.network.sections.mail import check_address
from stubble.render.issue.archive import Issue, locked, read_record, write_record
from stubble.render.mail import Mailer

# RFC 5321 has every server take 100 recipients a message; some take fewer.
_RECIPIENTS_AT_ONCE = 50


def check_delivery(network: Network, to: Sequence[str] | None) -> list[str]:
    """Check that mail is set up, and list the recipients: `to`, or else those in the settings."""
    Mailer(network.settings, network.folder).check_ready()
    recipients = {}
    for given in to or network.settings.publishing.recipients:
        try:
            recipients[given.strip().lower()] = check_address(given)
        except ValueError as error:
            raise StubbleError(f"{quoted(given)} {error}") from None
    if not recipients:
        cause = "to mail an issue, set `recipients` under [publishing], or give --to"
        raise FileError(network.folder / SETTINGS_FILE, None, cause)
    return list(recipients.values())


def mail_issue(network: Network, issue: Issue, to: Sequence[str] | None = None) -> list[str]:
    """Mail an issue, and give lines that say what was done.

    It goes to the addresses in `to`, or else to the settings' recipients who have not had it.
    """
    recipients = check_delivery(network, to)
    if damaged := issue.damaged():
        raise FileError(issue.folder / damaged[0], None, "it is not as it was published")
    names = [issue.pdf, *(name for name in issue.files if name.endswith(".csv"))]
    attachments = {name: (issue.folder / name).read_bytes() for name in names}
    record = issue.folder.with_name(f"mailed-{issue.edition}.json")
    mailer, refused = Mailer(network.settings, network.folder), dict[str, str]()
    with locked(network.folder):
        reached = set(read_record(record).get("to", ()) if record.exists() else ())
        due = [one for one in recipients if to or one.lower() not in reached]
        for start in range(0, len(due), _RECIPIENTS_AT_ONCE):
            batch = due[start : start + _RECIPIENTS_AT_ONCE]
            refused |= mailer.send(batch, _subject(issue), _text(issue), attachments)
            reached |= {one.lower() for one in batch if one not in refused}
            write_record(record, {"to": sorted(reached)})
    sent = counted(len(due) - len(refused), "recipient")
    if refused:
        whom = "; ".join(f"{address} ({why})" for address, why in refused.items())
        raise StubbleError(f"mailed to {sent}, but the server refused {whom}")
    return [f"Mailed to {sent}." if due else "Every recipient has had this edition already."]


def _subject(issue: Issue) -> str:
    return "SIMULATED: " * issue.simulated + "Reissue: " * (issue.edition > 1) + issue.title


def _text(issue: Issue) -> str:
    closing = "The issue is attached as PDF, and its tables as CSV."
    paragraphs = [issue.title, *issue.notices, *issue.summary, closing]
    return "\n\n".join(textwrap.fill(one, 76) for one in paragraphs) + "\n"
