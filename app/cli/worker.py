"""`cofleet worker`: run plan jobs and periodic maintenance."""

from typing import Annotated

from prometheus_client import start_http_server
from typer import Option

from app.bootstrap import open_context
from app.cli.connections import DataDir, prepare_to_run, with_servers
from app.cli.options import Jobs, Timezone
from app.domain.errors import CofleetError
from app.embedded.servers import running_database_url
from app.logs import configure_logging
from app.service.settings import ServiceSettings
from app.worker.main import work


def worker(
    jobs: Jobs = None,
    data_dir: DataDir = None,
    timezone: Timezone = None,
    metrics_port: Annotated[
        int | None, Option(min=1, max=65535, help="Serve this worker's own /metrics here.")
    ] = None,
    metrics_host: Annotated[str, Option(help="The address to bind for that.")] = "127.0.0.1",
) -> None:
    """Run plan jobs and periodic maintenance. Start more, on any machine, to plan faster."""
    settings = ServiceSettings.load(jobs=jobs, data_dir=data_dir, timezone=timezone)
    if not settings.database_url and not running_database_url(settings.data_dir):
        raise CofleetError(
            "there is no service to work for: set COFLEET_DATABASE_URL and COFLEET_REDIS_URL, "
            f"or start `cofleet serve` on the data folder {settings.data_dir}"
        )
    configure_logging(settings.log_level)
    with with_servers(settings) as settings:
        prepare_to_run(settings)
        if metrics_port is not None:
            start_http_server(metrics_port, metrics_host)
        is_outdated = True
        while is_outdated:
            with open_context(settings) as context:
                is_outdated = work(context)
