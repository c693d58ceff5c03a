import pytest
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

from tests.servers.mail import MailServer

pytest_plugins = ["tests.stores"]


@pytest.fixture(autouse=True, scope="session")
def same_examples_for_the_same_seed():
    """Hypothesis also draws literals of whichever modules are loaded, and has no setting for it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(providers, "_get_local_constants", Constants)
        yield


@pytest.fixture
def mail_server():
    server = MailServer().start()
    yield server
    server.stop()
