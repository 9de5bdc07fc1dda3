"""`mfdp worker`: keeps the Celery processes running and their jobs' leases alive."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from redis import RedisError

from worker import presence
from worker.backend import Backend
from worker.child import stop_signals
from worker.connection import warn_if_forgetful
from worker.cores import available_cores, share_cores
from worker.housekeeping import tidy
from worker.recovery import Recovery
from worker.scratch import process_scratch
from worker.settings import Settings
from worker.slot import Slot
from worker.webhooks import Courier

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.2

_complained_at: dict[type[Exception], float] = {}


def run_worker(settings: Settings) -> None:
    """Work until a signal says to stop, then drain."""
    stop, hurry = stop_signals()
    backend = Backend.open(settings)
    count, threads = share_cores(settings.cores or available_cores(), settings.workers)
    with process_scratch(settings) as scratch:
        slots = [Slot(backend, scratch / str(number), threads) for number in range(count)]
        for slot in slots:
            slot.tend()
        log.info("The worker has started.", extra={"workers": count, "threads": threads})
        warn_if_forgetful(backend.store.redis)
        # Threads of their own, so that a slow receiver or bucket never delays a heartbeat.
        _repeat(Recovery(backend).sweep, settings.lease_seconds / 5, stop)
        _repeat(lambda: tidy(backend), settings.lease_seconds / 3, stop)
        _repeat(Courier(backend).dispatch, 0.5, stop)
        name = presence.worker_name(scratch.name)
        _supervise(backend, slots, name, stop)
        with _surviving():
            presence.withdraw(backend.store, name)
        _drain(slots, settings.drain_seconds, hurry)
    log.info("The worker has stopped.")


def _supervise(backend: Backend, slots: list[Slot], name: str, stop: Event) -> None:
    lease = backend.settings.lease_seconds
    next_review = 0.0
    while not stop.is_set():
        for slot in slots:
            with _surviving():
                slot.tend()
        if time.monotonic() >= next_review:
            with _surviving():
                oldest_message = backend.broker.oldest_message()
                for slot in slots:
                    slot.replace_if_stalled(oldest_message)
                if any(slot.able for slot in slots):
                    presence.announce(backend.store, name, lease)
                    next_review = time.monotonic() + lease / 5
        time.sleep(_TICK_SECONDS)


def _drain(slots: list[Slot], seconds: float, hurry: Event) -> None:
    deadline = time.monotonic() + seconds
    for slot in slots:
        slot.ask_to_stop()
    log.info("Draining: running jobs have %g seconds to end.", seconds)
    working = list(slots)
    while time.monotonic() < deadline and not hurry.is_set():
        for slot in list(working):
            with _surviving():
                if slot.wind_down():
                    working.remove(slot)
                else:
                    slot.tend(restart=False)
        if not working:
            return
        time.sleep(_TICK_SECONDS)
    for slot in working:
        with _surviving():
            slot.abandon()


def _repeat(chore: Callable[[], None], seconds: float, stop: Event) -> None:
    def loop() -> None:
        while not stop.wait(seconds):
            with _surviving():
                chore()

    Thread(target=loop, daemon=True).start()


@contextmanager
def _surviving() -> Iterator[None]:
    """Log a failed step and carry on, as every step is repeated. An outage is logged sparingly."""
    try:
        yield
    except Exception as error:
        if time.monotonic() - _complained_at.get(type(error), float("-inf")) > 10:
            _complained_at[type(error)] = time.monotonic()
            if isinstance(error, RedisError):
                log.warning("Redis is unavailable: %s", error)
            else:
                log.exception("A routine step failed, and will be tried again.")
