"""mvqmc serve: the dashboard."""

from argparse import Namespace

from ..support.limits import positive_number, whole_number
from .console import Failure


def main(options: Namespace) -> int:
    port = whole_number("--port", options.port, 0, 65535)
    budget = None if options.budget is None else positive_number("--budget", options.budget)
    if not options.address.strip():
        raise ValueError("--address is empty: leave it out, or give 0.0.0.0 for the whole network.")

    from ..dashboard.runtime.server import serve

    try:
        serve(
            address=options.address,
            port=port,
            show=options.show,
            budget=budget,
            origins=options.allow_websocket_origin,
            prefix=options.prefix,
            processes=options.num_procs,
        )
    except OSError as error:
        raise Failure(
            f"Cannot listen on {options.address}, port {port}: {error.strerror or error}. "
            "Choose another --port or --address."
        ) from None
    return 0
