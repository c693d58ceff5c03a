import os
import subprocess
import sys
import time
from collections import defaultdict

import pytest

from app.service.jobs import CLAIM_S
from tests.scheme import answer

# A worker's steps for notices, at a time that the test sets.
WORKER = """
import sys
from app.bootstrap import open_context
from app.in_memory import SimulatedClock
from app.service.settings import ServiceSettings
from app.worker.steps import steps_of

with open_context(ServiceSettings(), SimulatedClock(int(sys.argv[1]))) as context:
    for step in steps_of(context, 0):
        if step.name in ("telling people", "queueing messages", "sending"):
            step.run(context)
"""


@pytest.mark.postgres
def test_every_notice_arrives_through_kills_and_repeats_share_a_message_id(mailing, mail_server):
    addresses = [f"member{number}@example.org" for number in range(4)]
    mailing.commuters(0)
    for address in addresses:
        session = mailing.person(address, "household", household_id="ha")
    mailing.post()
    mailing.book(6, "10:00", "11:00", headers=session)
    settings = mailing.context.settings
    names = "database_url", "redis_url", "smtp_url", "mail_from"
    environment = os.environ | {f"COFLEET_{it.upper()}": getattr(settings, it) for it in names}

    def kill_before_it_hears_back(_):
        if len(mail_server.mails) in (2, 4):
            worker.kill()
            time.sleep(0.1)

    mail_server.on_mail, ends = kill_before_it_hears_back, []
    for number in range(3):
        now = mailing.clock() + number * (CLAIM_S + 1)
        worker = subprocess.Popen([sys.executable, "-c", WORKER, str(now)], env=environment)
        ends.append(worker.wait(300))
    ids = defaultdict(set)
    for mail in mail_server.mails:
        ids[mail.recipients[0]].add(mail["Message-ID"])
    assert (ends, len(mail_server.mails)) == ([-9, -9, 0], 6)
    assert (sorted(ids), len(set.union(*ids.values()))) == (addresses, 4)
    assert "mail_delayed" not in answer(mailing.http.get("/v1/admin/attention"))
