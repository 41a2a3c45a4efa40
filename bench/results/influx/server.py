"""An InfluxDB server, through `/write` and `/query`, which versions 1, 2 and 3 share."""

import json
import os
import re
import time
from base64 import b64encode
from email.utils import parsedate_to_datetime
from typing import Any, Self
from urllib.parse import urlsplit

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from bench.core.errors import BadInput
from bench.core.secrets import TOKEN_VARIABLE, redact

Row = dict[str, Any]  # of an answer, by column
DEFAULT_DATABASE = "h2bench"
_TIMEOUT_MS = 10_000
_REFUSED_POINTS = (400, 413, 422)
_BUSY = (429, 503)
_SHORTEST_RETRY_S = 1.0
_LONGEST_RETRY_S = 86400.0
_TOO_OLD = re.compile(r"(beyond|outside)( of)?( the)? retention (policy|period)")  # its status differs by version
_TOO_WIDE = re.compile(r"columns per table limit|couldn't create columns in table")  # InfluxDB 3 Core, and its others


class InfluxError(BadInput):
    """A request that failed. `status` is 0 if there was no answer, and `said` is the server's own text."""

    def __init__(self, message: str, status: int = 0, said: str = "") -> None:
        super().__init__(redact(message))
        self.status = status
        self.is_too_old = bool(_TOO_OLD.search(said))  # the retention policy has refused points
        self.is_too_wide = bool(_TOO_WIDE.search(said))  # a measurement would get too many columns
        self.retry_after_s: float | None = None  # set if the server is busy

    @property
    def is_final(self) -> bool:
        """Whether the same points would be refused again. The others of that request may have been stored."""
        return self.status in _REFUSED_POINTS or self.is_too_old or self.is_too_wide


class Server:
    """One database of one server. Each method raises InfluxError."""

    def __init__(self, url: str, database: str | None, token: str | None = None) -> None:
        """The `token` is by default that in the environment."""
        self.url = _checked(url)
        self.database = DEFAULT_DATABASE if database is None else database
        if not self.database:
            raise BadInput(f"--influx-db is empty. Name a database, or leave it out for {DEFAULT_DATABASE}.")
        self._token = (os.environ.get(TOKEN_VARIABLE, "") if token is None else token).strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise BadInput(f"{TOKEN_VARIABLE} holds a line break or an unusual character. Copy the token again.")
        self._client = InfluxDBClient(self.url, timeout=_TIMEOUT_MS, retries=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def require_writable(self) -> None:
        """The default database is made if it is missing. Another name may be a slip, and is not."""
        version = self._request("GET", "/ping").headers.get("X-Influxdb-Version")
        if version is None:
            raise self._foreign(200)
        if version.removeprefix("v").startswith("3") and self.database != DEFAULT_DATABASE:
            self._require_database()
        try:
            self.write(b"")
        except InfluxError as error:
            if error.status == 404 and self.database == DEFAULT_DATABASE:
                try:
                    self.query(f"CREATE DATABASE {DEFAULT_DATABASE}", "POST")
                except InfluxError:
                    raise error from None
            elif error.status not in (400, 429):  # some versions object to a write with no points
                raise

    def _require_database(self) -> None:
        """InfluxDB 3 would create any database that is written to, so it is asked by a query."""
        try:
            self.query("SHOW MEASUREMENTS")
        except InfluxError as error:
            if error.status == 404:  # any other refusal may be that of a token which can only write
                raise

    def write(self, lines: bytes) -> None:
        """One request, in line protocol."""
        self._request("POST", "/write", lines, db=self.database)

    def query(self, statement: str, method: str = "GET") -> list[Row]:
        """Its rows by column, with times in nanoseconds."""
        response = self._request(method, "/query", db=self.database, q=statement, epoch="ns")
        try:
            answer = json.loads(response.data)
            (result,) = answer.get("results") or [answer]
        except (ValueError, AttributeError):
            raise self._foreign(200) from None
        if problem := result.get("error"):  # which comes with status 200
            raise self._refusal(404 if "not found" in problem else 400, problem)
        found = result.get("series", ())
        return [dict(zip(each["columns"], row, strict=True)) for each in found for row in each.get("values", ())]

    def _request(self, method: str, path: str, body: bytes | None = None, **query: str) -> Any:
        headers = {"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"}
        if ":" in self._token:
            headers["Authorization"] = f"Basic {b64encode(self._token.encode()).decode()}"
        elif self._token:
            headers["Authorization"] = f"Token {self._token}"
        try:
            response = self._client.api_client.call_api(  # type: ignore[no-untyped-call]
                path,
                method,
                query_params=list(query.items()),
                header_params=headers,
                body=body or b"",
                _return_http_data_only=True,
                _preload_content=False,
                urlopen_kw={"redirect": False},
            )
            response.data  # noqa: B018, as it reads the body and frees the connection
        except ApiException as error:
            if not error.status:
                raise InfluxError(f"{self.url}: TLS failed: {' '.join(str(error.reason).split())}.") from None
            refusal = self._refusal(error.status, _text_of(error.status, error.body))
            if error.status in _BUSY:
                answered: Any = error.headers or {}
                refusal.retry_after_s = _retry_after_s(answered.get("Retry-After", ""))
            raise refusal from None
        except (HTTPError, OSError) as error:
            cause = re.sub(r"^.*\): |<[^>]*>[:,]? ?", "", str(error.__cause__ or error))
            raise InfluxError(f"{self.url}: no answer ({cause}). Check that InfluxDB runs at that address.") from None
        return response

    def _refusal(self, status: int, text: str) -> InfluxError:
        said = f" It said: {' '.join(redact(text).split())[:300]}" if text else ""
        if status in (401, 403) and not _TOO_OLD.search(text):
            problem = (
                f"it refuses {TOKEN_VARIABLE}" if self._token else f"it needs a token, and {TOKEN_VARIABLE} is not set"
            )
            cure = f"Give one that may use {self.database!r}; for InfluxDB 1, USER:PASSWORD"
            return InfluxError(f"{self.url}: {problem}. {cure}.{said}", status)
        if (status == 404 and said) or "database not found" in text:
            cure = "Create it, or name another with --influx-db"
            return InfluxError(f"{self.url}: it has no database {self.database!r}. {cure}.", 404)
        if status in _BUSY:
            return InfluxError(f"{self.url}: it is busy (HTTP status {status}). Try again later.{said}", status)
        if said or status == 413:
            return InfluxError(f"{self.url}: HTTP status {status}.{said}", status, text)
        return self._foreign(status)

    def _foreign(self, status: int) -> InfluxError:
        problem = f"what answers there is not InfluxDB (HTTP status {status})"
        return InfluxError(f"{self.url}: {problem}. Give its base address, as in http://127.0.0.1:8086.", status)


def _text_of(status: int, body: bytes | str | None) -> str:
    """What InfluxDB says in an error: in JSON, or in plain text from version 3. Empty for a web server's page."""
    text = body.decode(errors="replace") if isinstance(body, bytes) else body or ""
    try:
        details = json.loads(text)
        said = details.get("error") or details.get("message")
    except (ValueError, AttributeError):
        is_page = text.lstrip().startswith("<") or (status == 404 and "database" not in text)
        return "" if is_page else text.strip()
    return said if isinstance(said, str) else ""


def _retry_after_s(header: str) -> float:
    """The header Retry-After holds a number of seconds, or a date."""
    try:
        wait_s = int(header) if header.strip().isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        wait_s = 0
    return min(max(wait_s, _SHORTEST_RETRY_S), _LONGEST_RETRY_S)


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        sound = False
    if "@" in url or "?" in url:
        raise BadInput(
            f"--influx: give the address alone, with a password in {TOKEN_VARIABLE} and a database in --influx-db."
        )
    if not sound:
        raise BadInput(f"--influx {redact(url)}: write an address with its scheme, as in http://127.0.0.1:8086.")
    return url.rstrip("/")
