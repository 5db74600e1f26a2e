"""Following tracks on a Dask cluster."""

from collections.abc import Generator, Sequence

from qnmlib.cli import output
from qnmlib.cli.output import Row
from qnmlib.cli.survey import Key, Leg, stretch
from qnmlib.errors import ConvergenceError, InputError


def follow_on(
    address: str, legs: Sequence[Leg], jobs: int | None
) -> Generator[tuple[Key, Row], None, None]:
    """Every point of the legs as it finishes, with at most ``jobs`` legs under way at once."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'dask[distributed]'") from None
    if not legs:
        return
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: cannot reach a scheduler at {address!r}: {error}") from None
    with client:
        try:
            if not client.nthreads():
                output.say(f"qnmlib: waiting for a worker to join {address}; Ctrl-C gives up")
            waiting, running = list(legs), as_completed(loop=client.loop)
            limit = jobs if jobs and jobs > 0 else len(legs)
            while waiting or not running.is_empty():
                while waiting and running.count() < limit:
                    running.add(client.submit(stretch, waiting.pop(0), pure=False))
                found, rest = next(running).result()
                waiting += [rest] if rest.values else []
                yield from found
        except InputError:
            raise
        except Exception as error:  # Dask has many kinds, and a worker may raise any
            raise ConvergenceError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}). Is this "
                "version of qnmlib installed on all of it? The rows that are written stand"
            ) from None
