"""Runs the pilot's slow jobs in another process, so that they never delay an alarm."""

import asyncio
import pickle
import sys
from collections.abc import Callable
from typing import Any

from hushnet.coordinator.control.pilot import Pilot
from hushnet.coordinator.gateway.service import Service

POLL_S = 0.1


async def run_apart(work: Callable[[], Any]) -> Any:
    """A process for each job gives its memory back when it ends, and can be killed at any moment."""
    worker = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "hushnet.coordinator.gateway.worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        start_new_session=True,
    )
    assert worker.stdin is not None and worker.stdout is not None
    try:
        worker.stdin.write(await asyncio.to_thread(pickle.dumps, work))
        answer = await worker.stdout.read()
    except asyncio.CancelledError:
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


async def fly(pilot: Pilot, service: Service) -> None:
    """Until cancelled, do the pilot's jobs one after the other."""
    while True:
        job = pilot.next_job(service.clock())
        if job is None:
            await asyncio.sleep(POLL_S)
            continue
        try:
            result = await run_apart(job.work)
        except Exception as error:
            job.failed(error, service.clock())
        else:
            job.done(result, service.clock())
        service.flush()
