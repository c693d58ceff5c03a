"""`cofleet worker`: run plan jobs and periodic maintenance."""

from app.cli.connections import DataDir, migrate_database, with_servers
from app.cli.options import Jobs, Timezone
from app.domain.errors import CofleetError
from app.embedded.servers import running_database_url
from app.logs import configure_logging
from app.service.context import open_context
from app.service.settings import ServiceSettings
from app.worker.main import work


def worker(jobs: Jobs = None, data_dir: DataDir = None, timezone: Timezone = None) -> None:
    """Run plan jobs and periodic maintenance. Start more, on any machine, to plan faster."""
    settings = ServiceSettings.load(jobs=jobs, data_dir=data_dir, timezone=timezone)
    if not settings.database_url and not running_database_url(settings.data_dir):
        raise CofleetError(
            "there is no service to work for: set COFLEET_DATABASE_URL and COFLEET_REDIS_URL, "
            f"or start `cofleet serve` on the data folder {settings.data_dir}"
        )
    configure_logging(settings.log_level)
    with with_servers(settings) as settings:
        migrate_database(settings)
        with open_context(settings) as context:
            work(context)
