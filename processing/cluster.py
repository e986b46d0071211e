"""Jobs on a Dask cluster. Work and results travel over the network; no folder is shared."""

import pickle
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from processing.errors import InputError, caution
from processing.extras import from_extra
from processing.parallel import Item, Result, executing

__all__ = ["scheduler"]

_PATIENCE_S = 10
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})/?")


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    """Inside this block, jobs go to the Dask scheduler at ``address``; with None, they stay here.

    The workers need the same release of Shotpoint.
    """
    if address is None:
        yield
        return
    with _connect(address.strip()) as client:
        if not client.nthreads():
            advice = f"waiting for one; start it with `dask worker {address}`"
            caution(f"the scheduler has no workers; {advice}")
        with executing(_Cluster(client)):
            yield


def _connect(address: str) -> Any:
    parts = _ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts["port"]) < 2**16:
        raise InputError(f"{address[:80]!r} is no address; write it as tcp://127.0.0.1:8786")
    dask = from_extra("distributed", "cluster", "a scheduler")
    try:
        return dask.Client(address.rstrip("/"), timeout=_PATIENCE_S, set_as_default=False)
    except OSError:
        advice = "start one with `dask scheduler`, and give the address that it prints"
        raise InputError(f"no Dask scheduler answers at {address}; {advice}") from None


@dataclass(frozen=True)
class _Cluster:
    client: Any

    def completed(
        self, work: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        """The scheduler keeps every job's input, so it can redo those of a worker that dies."""
        import cloudpickle
        from distributed import KilledWorker, as_completed

        # As a task of its own, what the jobs share is sent once. As bytes, Dask leaves it alone.
        shared = self.client.submit(pickle.loads, cloudpickle.dumps(work), pure=False)
        parcels = [cloudpickle.dumps(item) for item in items]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # scattered data can be lost
            futures = self.client.map(_job, parcels, work=shared, pure=False)
        waiting = {future: index for index, future in enumerate(futures)}
        try:
            for future in as_completed(futures, loop=self.client.loop):
                yield waiting.pop(future), future.result()
                future.release()
        except KilledWorker:
            advice = "give each worker more memory, and repeat the command"
            raise InputError(f"one job has killed several workers; {advice}") from None
        except CancelledError:
            advice = "restart it, and repeat the command"
            raise InputError(f"the scheduler has dropped the work; {advice}") from None
        finally:
            for future in waiting:
                future.release()


def _job(parcel: bytes, work: Callable[[Any], Result]) -> Result:
    return work(pickle.loads(parcel))
