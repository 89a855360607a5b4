"""The Dask cluster that --scheduler names."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ..errors import ModelError


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():  # an unset shell variable, for which Dask would choose an address itself
        raise ModelError("--scheduler is empty. Give an address, as in tcp://host:8786.")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ModelError("--scheduler needs Dask. Install lumped with its [cluster] extra.") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # or a lost scheduler logs tracebacks
    try:
        client = Client(address, timeout=3, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running."
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        try:
            yield client
        except (CancelledError, KilledWorker) as error:
            raise ModelError(
                f"The cluster at {address} gave up the work ({str(error) or 'cancelled'}). Check its logs."
            ) from None
