"""Runs the pilot's slow jobs in another process, so that they never delay an alarm."""

import asyncio
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hushnet.coordinator.control.pilot import Pilot
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.service import Service

log = logging.getLogger(__name__)

POLL_S = 0.1
REST_S = 60.0
NICENESS = 15


def _demote(pid: int) -> None:
    """The job gets the processor last, and is the first to go when memory runs out."""
    with suppress(OSError, AttributeError):
        os.setpriority(os.PRIO_PROCESS, pid, NICENESS)
    with suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text("1000")


async def run_apart(work: Callable[[], Any]) -> Any:
    """A process for each job gives its memory back when it ends, and can be killed at any moment."""
    worker = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "hushnet.coordinator.gateway.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        # Out of Ctrl-C's reach but in our session, since Linux weighs niceness only within one.
        process_group=None if sys.platform == "win32" else 0,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    _demote(worker.pid)
    assert worker.stdin is not None and worker.stdout is not None
    try:
        worker.stdin.write(await asyncio.to_thread(pickle.dumps, work))
        answer = await worker.stdout.read()
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            worker.kill()
        raise
    finally:
        worker.stdin.close()
        await worker.wait()
    if not answer:
        raise RuntimeError(f"the planning process ended with status {worker.returncode}")
    result = pickle.loads(answer)
    if isinstance(result, Exception):
        raise result
    return result


async def _do_next_job(pilot: Pilot, service: Service) -> None:
    job = pilot.next_job(service.clock())
    if job is None:
        return await asyncio.sleep(POLL_S)
    try:
        result = await run_apart(job.work)
    except Exception as error:
        job.failed(error, service.clock())
    else:
        job.done(result, service.clock())
    service.flush()


async def fly(pilot: Pilot, service: Service) -> None:
    """Until cancelled, do the pilot's jobs one after the other. Only settings that allow no plan end it."""
    while True:
        try:
            await _do_next_job(pilot, service)
        except InputError:
            raise
        except Exception:
            log.exception("planning failed; alarms are served on the plan in force")
            await asyncio.sleep(REST_S)
