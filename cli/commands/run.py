"""`hushnet run`."""

import asyncio
import gc
import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from hushnet.cli.options import FILE
from hushnet.cli.web_options import web_options
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.plans import read_plan
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.gateway.runtime import open_gateway
from hushnet.coordinator.gateway.systemd import keep_systemd_informed
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.web import operator_side
from hushnet.protocol import topics

log = logging.getLogger("hushnet")

COLLECT_AFTER_OBJECTS = 10_000  # At the default, 700, a storm of reports is mostly spent collecting.
FOLDER = click.Path(path_type=Path, file_okay=False, readable=False)


async def _serve(site: Site, settings: Settings, plan: Plan | None, wait_for_broker: bool) -> None:
    task = asyncio.current_task()
    assert task is not None
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # Windows, where Ctrl-C cancels the task anyway.
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        async with open_gateway(site, settings, plan, wait_for_broker) as gateway, operator_side(gateway):
            alarms = topics.site_topic(settings.name, "alarm")
            log.info(
                "serving %d nodes on %s; alarms go to %s", len(site.nodes), gateway.service.address, alarms
            )
            # Or each full collection would walk all of SciPy while an alarm waits.
            gc.collect()
            gc.freeze()
            gc.set_threshold(COLLECT_AFTER_OBJECTS)
            await asyncio.gather(gateway.wait(), keep_systemd_informed())
    log.info("stopped")


@click.command("run", short_help="Serve a site: push its thresholds and raise its alarms.")
@click.argument("site_file", metavar="[SITE.toml]", type=FILE, default="site.toml")
@click.option("--plan", type=FILE, help="The plan to push.  [default: the site file's, or compute one]")
@click.option("--broker", metavar="URL", help="mqtt://host:port  [default: an embedded broker on loopback]")
@click.option("--credentials", type=FOLDER, help="The folder that `hushnet credentials` wrote.")
@click.option("--data-dir", type=FOLDER, help="Where the database lives.  [default: hushnet-data]")
@click.option("--wait-for-broker", is_flag=True, help="Keep trying if the broker is not up yet, as at boot.")
@web_options
def command(site_file: Path, wait_for_broker: bool, **options: Any) -> None:
    """Run the coordinator of the site in SITE.toml (default: site.toml) until Ctrl-C or SIGTERM."""
    if not site_file.exists():
        raise InputError(f"{site_file}: no such file; `hushnet init` writes one")
    log.setLevel(logging.INFO)
    settings = load_settings(site_file, **options)
    site = build_site(settings)
    plan = read_plan(settings.plan, site.nodes.ids, settings) if settings.plan else None
    asyncio.run(_serve(site, settings, plan, wait_for_broker))
