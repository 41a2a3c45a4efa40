"""`h2bench watch`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bench.flags import option


def watch(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run that is going or over.")],
    port: Annotated[int, option("PORT", "On 127.0.0.1; 0 picks a free one.", min=0, max=65535)] = 0,
) -> None:
    """Show a run's panels and checks on a local page, until Ctrl-C."""
    from bench.results.live.address import offer_in_browser, open_page_socket
    from bench.results.live.server import LiveServer

    for number in (signal.SIGINT, signal.SIGTERM):  # a shell starts a background job with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    listener, url = open_page_socket(port)
    with listener, suppress(KeyboardInterrupt):
        server = LiveServer(listener, run)
        print(f"Live page: {url}", flush=True)
        offer_in_browser(url)
        server.serve_forever()
