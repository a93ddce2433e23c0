"""The only code that uses the network: a request that ends whole, fails, or is cancelled.

GDAL's own client is not used. It caches failures, does not tell a missing tile from a refused
one, and cannot be cancelled. Nor are the retries of `requests`, which would go on after Cancel and
do not cover a reply that breaks off.
"""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, ProtocolError
from urllib3.util import Retry

from ... import __version__
from ...model.errors import InputError, ServiceError
from ...model.monitor import Monitor, Progress

# Overpass refuses a stock User-Agent, and a range of a tile must not be packed.
HEADERS = {
    "User-Agent": f"relaygis/{__version__} (radio relay planner)",
    "Accept-Encoding": "identity",
}
BUSY = (429, 500, 502, 503, 504)
WAITS = (2.0, 6.0, 20.0)  # seconds before each further try, unless the server names its own
RATE_LIMIT_WAIT = 30.0  # the least after a 429, as Overpass asks
LONGEST_WAIT = 120.0
LONGEST_REQUEST = 900.0
MOST_BYTES = 500_000_000
POLL_SECONDS = 0.1
CHUNK = 1 << 16


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytearray


@dataclass(frozen=True)
class Server:
    """A server that may be silent for `patience` seconds.

    Its `proxy` is an address, empty for none, or None for the system's.
    """

    address: str
    patience: float
    proxy: str | None = None

    @property
    def host(self) -> str:
        return urlsplit(self.address).netloc

    def ask(
        self,
        monitor: Monitor,
        progress: Progress,
        path: str = "",
        headers: Mapping[str, str] | None = None,
        form: Mapping[str, str] | None = None,
    ) -> Reply:
        """Return a whole reply of any status, trying again while it is busy or cut short."""
        request = {
            "method": "POST" if form else "GET",
            "url": self.address + path,
            "headers": {**HEADERS, **(headers or {})},
            "data": form,
            "allow_redirects": not form,  # which would drop it, or send it to whom nobody has named
            "proxies": {} if self.proxy is None else dict.fromkeys(("http", "https"), self.proxy),
        }
        for usual in (*WAITS, None):
            reply = self._watched(request, monitor, progress)
            if reply and reply.status not in BUSY:
                return reply
            trouble = f"is busy (HTTP {reply.status})" if reply else "broke off its reply"
            if usual is not None:
                seconds = _wait_after(reply, usual) if reply else usual
                if seconds > LONGEST_WAIT:
                    raise self.failure(f"{trouble}, and asks for a wait of {seconds:,.0f} s")
                monitor.report(Progress(f"Waiting {seconds:.0f} s, as {self.host} {trouble}"))
                pause(seconds, monitor)
        raise self.failure(f"{trouble}, after {len(WAITS) + 1} tries")

    def failure(self, what: str, remedy: str = "Try again later") -> ServiceError:
        """`what` may quote the server, whose control characters must not reach a terminal."""
        text = "".join(one if one.isprintable() else " " for one in what)
        return ServiceError(f"{self.host} {text}. {remedy}.")

    def refusal(self, reply: Reply) -> ServiceError:
        if moved := reply.headers.get("Location"):
            return self.failure(
                f"has moved to {moved[:200]}", "If you trust that, set it as the address"
            )
        remedy = "Check the address and any proxy, or try again later"
        return self.failure(f"refused the request (HTTP {reply.status})", remedy)

    def _watched(
        self, request: dict[str, Any], monitor: Monitor, progress: Progress
    ) -> Reply | None:
        """Make one request in a thread, since nothing can interrupt a socket that is waiting."""
        outcome: Future[Reply | None] = Future()
        body = bytearray()

        def receive() -> None:
            try:
                outcome.set_result(self._receive(request, body, abandoned))
            except Exception as error:
                outcome.set_exception(error)

        monitor.raise_if_stopped()
        monitor.report(progress)
        abandoned = threading.Event()
        deadline = time.monotonic() + LONGEST_REQUEST
        threading.Thread(target=receive, daemon=True).start()
        try:
            while not wait([outcome], POLL_SECONDS).done:
                monitor.raise_if_stopped()
                size = f", {len(body) / 1e6:.0f} MB" if len(body) > 1e6 else ""
                monitor.report(Progress(progress.stage + size, progress.fraction))
                if time.monotonic() > deadline:
                    raise self.failure(f"did not finish its reply in {LONGEST_REQUEST:.0f} s")
        finally:
            abandoned.set()
        return outcome.result()

    def _receive(
        self, request: dict[str, Any], body: bytearray, abandoned: threading.Event
    ) -> Reply | None:
        """Return the reply, or None if it broke off."""
        try:
            with requests.request(**request, timeout=self.patience, stream=True) as response:
                response.raw.enforce_content_length = True  # as it is from urllib3 2
                for chunk in response.iter_content(CHUNK):
                    body += chunk
                    if abandoned.is_set() or len(body) > MOST_BYTES:
                        too_much = f"sent more than {MOST_BYTES / 1e6:.0f} MB"
                        raise self.failure(too_much, "Fetch a smaller area")
                return Reply(response.status_code, response.headers, body)
        except (requests.RequestException, ValueError) as error:  # the second for a bad Location
            is_packed_wrong = isinstance(error, requests.exceptions.ContentDecodingError)
            if is_packed_wrong or any(isinstance(one, ProtocolError) for one in error.args):
                return None
            cause: BaseException = error
            while cause.__context__:
                cause = cause.__context__
            remedy = "Check the connection and any proxy"
            if isinstance(error, requests.exceptions.SSLError):
                remedy = "If a proxy inspects HTTPS, name its certificate in REQUESTS_CA_BUNDLE"
            raise self.failure(f"gave no answer ({cause})", remedy) from error


def address_in(variable: str, environment: Mapping[str, str]) -> str:
    """Return the address that an environment variable gives, which is empty if it is not set."""
    address = environment.get(variable, "").strip()
    if address and not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d+)?(/[!-~]*)?", address):
        raise InputError(
            f"{variable} is not a plain web address. Give one such as https://example.org/path, "
            "or unset it."
        )
    return address


def pause(seconds: float, monitor: Monitor) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        monitor.raise_if_stopped()
        time.sleep(POLL_SECONDS)


def _wait_after(reply: Reply, seconds: float) -> float:
    """Return the seconds that a busy server asks for, as a number or a date, or else these."""
    with suppress(InvalidHeader, ValueError, OverflowError):
        seconds = Retry().parse_retry_after(reply.headers.get("Retry-After", ""))
    return max(seconds, RATE_LIMIT_WAIT if reply.status == 429 else 0)
