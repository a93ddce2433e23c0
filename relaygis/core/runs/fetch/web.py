"""The only code that uses the network: a request that ends whole, fails, or is cancelled.

GDAL's own client is not used. It caches failures, does not tell a missing tile from a refused
one, and cannot be cancelled.
"""

from __future__ import annotations

import gzip
import re
import threading
import time
import zlib
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException, IncompleteRead
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from ... import __version__
from ...model.errors import InputError, ServiceError
from ...model.monitor import Monitor, Progress

USER_AGENT = f"relaygis/{__version__} (radio relay planner)"  # Overpass refuses a stock one
BUSY = (429, 500, 502, 503, 504)
WAITS = (2.0, 6.0, 20.0)  # seconds before each further try, unless the server names its own
RATE_LIMIT_WAIT = 30.0  # the least after a 429, as Overpass asks
LONGEST_WAIT = 120.0
LONGEST_REQUEST = 900.0
MOST_BYTES = 500_000_000
POLL_SECONDS = 0.1
CHUNK = 1 << 16


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Message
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
        data: bytes | None = None,
    ) -> Reply:
        """Return a whole reply of any status, trying again while it is busy or cut short."""
        named = {"User-Agent": USER_AGENT, **(headers or {})}
        waits = list(WAITS)
        while True:
            reply = None
            trouble = "broke off its reply"
            try:
                with suppress(HTTPException, ConnectionError, EOFError, zlib.error):
                    request = Request(self.address + path, data, named)
                    reply = self._watched(request, monitor, progress)
            except OSError as error:
                raise self._unreachable(error) from error
            if reply:
                if reply.status not in BUSY:
                    return reply
                trouble = f"is busy (HTTP {reply.status})"
            if not waits:
                raise self.failure(f"{trouble}, after {len(WAITS) + 1} tries")
            usual = waits.pop(0)
            seconds = _wait_after(reply, usual) if reply else usual
            if seconds > LONGEST_WAIT:
                raise self.failure(f"{trouble}, and asks for a wait of {seconds:,.0f} s")
            monitor.report(Progress(f"Waiting {seconds:.0f} s, as {self.host} {trouble}"))
            pause(seconds, monitor)

    def failure(self, what: str, remedy: str = "Try again later") -> ServiceError:
        return ServiceError(f"{self.host} {what}. {remedy}.")

    def refusal(self, reply: Reply) -> ServiceError:
        remedy = "Check the address and any proxy, or try again later"
        return self.failure(f"refused the request (HTTP {reply.status})", remedy)

    def _unreachable(self, error: OSError) -> ServiceError:
        reason = error.reason if isinstance(error, URLError) else error
        return self.failure(f"gave no answer ({reason})", "Check the connection and any proxy")

    def _watched(self, request: Request, monitor: Monitor, progress: Progress) -> Reply:
        """Make one request in a thread, since nothing can interrupt a socket that is waiting."""
        outcome: Future[Reply] = Future()
        abandoned = threading.Event()
        body = bytearray()

        def receive() -> None:
            try:
                outcome.set_result(self._receive(request, body, abandoned))
            except Exception as error:
                outcome.set_exception(error)

        monitor.raise_if_stopped()
        monitor.report(progress)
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

    def _receive(self, request: Request, body: bytearray, abandoned: threading.Event) -> Reply:
        proxies = None
        if self.proxy is not None:
            proxies = {request.type: self.proxy} if self.proxy else {}
        try:
            response = build_opener(ProxyHandler(proxies)).open(request, timeout=self.patience)
        except HTTPError as refused:
            with refused:
                return Reply(refused.code, refused.headers, body)
        with response:
            is_packed = response.headers.get("Content-Encoding") == "gzip"
            stream = gzip.GzipFile(fileobj=response) if is_packed else response
            while not abandoned.is_set() and (chunk := stream.read1(CHUNK)):
                body += chunk
                if len(body) > MOST_BYTES:
                    too_much = f"sent more than {MOST_BYTES / 1e6:.0f} MB"
                    raise self.failure(too_much, "Fetch a smaller area")
            if response.length:  # bytes that were promised and never came
                raise IncompleteRead(b"")
            return Reply(response.status, response.headers, body)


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


def _wait_after(reply: Reply, usual: float) -> float:
    """Return the seconds that a busy server asks for, as a number or a date, or else the usual."""
    asked = reply.headers.get("Retry-After", "").strip()
    seconds = usual
    if asked.isdecimal():
        seconds = float(asked)
    elif date := parsedate_tz(asked):
        seconds = mktime_tz(date) - time.time()
    return max(seconds, RATE_LIMIT_WAIT if reply.status == 429 else 0)
