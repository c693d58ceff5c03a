import pytest

from app.service.jobs import do_jobs
from app.service.notices.sending import SENDING, queue_sending, send_messages
from app.service.notices.telling import REMINDER, remind, tell_people


@pytest.fixture
def mailing(open_scheme, mail_server):
    """A scheme with a mail server. Its `post` does a worker's part, and returns the new mails."""
    scheme = open_scheme(**mail_server.settings, webhook_networks="127.0.0.0/8")

    def post():
        tell_people(scheme.context)
        do_jobs(scheme.context, REMINDER, remind)
        queue_sending(scheme.context)
        do_jobs(scheme.context, SENDING, send_messages)
        return mail_server.take()

    scheme.post = post
    return scheme
