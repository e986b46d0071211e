"""One job on many ports at once."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from firmware_sim.settings import SettingsError
from hil.drivers import load_driver, operate
from hil.drivers.loading import DriverLike
from hil.errors import PortError
from hil.ports import SerialLink

Facts = dict[str, Any]


def on_each(
    urls: Sequence[str],
    connect: Callable[[str], SerialLink],
    job: Callable[[SerialLink], Facts],
    *,
    driver: DriverLike = None,
) -> list[Facts]:
    """Do a job on every port at once. A unit that fails has an ``error``, and stops no other."""
    unopened, links, ending = [], [], threading.Event()
    driver = load_driver(driver)

    def attempt(url: str) -> Facts:
        facts: Facts = {"port": url}
        try:
            with connect(url) as link:
                links.append(link)
                if ending.is_set():
                    link.interrupt()
                identity = operate(link.host, link.run, driver).identify()
                facts |= {"serial": identity.serial, "model": identity.model}
                return facts | job(link)
        except (OSError, SettingsError) as error:
            if isinstance(error, PortError) and "serial" not in facts:
                unopened.append(str(error))
            return facts | {"error": str(error)}

    with ThreadPoolExecutor(len(urls)) as pool:
        try:
            reports = list(pool.map(attempt, dict.fromkeys(urls)))
        finally:  # Ctrl-C reaches this thread alone, and the pool would wait for the others.
            ending.set()
            for link in links:
                link.interrupt()
    if len(unopened) == len(reports):
        raise PortError("\n".join(sorted(unopened)))
    return reports
