"""Stand-ins for the two services that `fetch` uses, on the loopback address.

It needs only the standard library, so that checks inside QGIS can run it too.
"""

import gzip
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit
from xml.sax.saxutils import quoteattr

HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6" generator="Overpass API">\n'
    '<note>Made for a test.</note>\n<meta osm_base="2026-01-01T00:00:00Z"/>\n\n'
)
REMARK = (
    '<remark> runtime error: Query timed out in "recurse" at line 1 after 181 seconds. </remark>\n'
)
QUERY = re.compile(r"\[out:xml\]\[timeout:\d+\]\[maxsize:\d+\];\((.*)\);\(\._;>;\);out body;")
STATEMENT = re.compile(r'(node|way|relation)((?:\["[^]]+"\])+)\(([-\d.,]+)\)')
FILTER = re.compile(r'\["([^"]+)"(?:([=~])"([^"]+)")?\]')


class Map:
    """OpenStreetMap's elements, each by id as (content, tags). A relation has (role, way) pairs."""

    def __init__(self):
        self.elements = {"node": {}, "way": {}, "relation": {}}

    def add(self, kind, content, tags=None):
        number = len(self.elements[kind]) + 1
        self.elements[kind][number] = (content, tags or {})
        return number

    def way(self, places, tags=None):
        nodes = {place: self.add("node", place) for place in dict.fromkeys(places)}
        return self.add("way", [nodes[place] for place in places], tags)

    def square(self, x, y, side, tags=None):
        return self.way([(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)], tags)

    def answer(self, query):
        """Return the ids that a query selects, by kind. It raises on any other form."""
        chosen = {kind: set() for kind in self.elements}
        for statement in QUERY.fullmatch(query)[1].split(";")[:-1]:
            kind, filters, box = STATEMENT.fullmatch(statement).groups()
            south, west, north, east = map(float, box.split(","))
            assert -90 <= south <= north <= 90 and -180 <= west <= east <= 180
            for number, (_, tags) in self.elements[kind].items():
                if all(_passes(tags, *one) for one in FILTER.findall(filters)):
                    parts = self._parts(kind, number)
                    places = [self.elements["node"][n][0] for k, n in parts if k == "node"]
                    if any(west <= x <= east and south <= y <= north for x, y in places):
                        for part_kind, part in parts:
                            chosen[part_kind].add(part)
        return chosen

    def xml(self, chosen=None):
        lines = []
        for kind, numbers in (chosen or self.elements).items():
            for number in sorted(numbers):
                content, tags = self.elements[kind][number]
                place = ' lon="{:.7f}" lat="{:.7f}"'.format(*content) if kind == "node" else ""
                lines.append(f'<{kind} id="{number}"{place}>')
                if kind == "way":
                    lines += [f'<nd ref="{node}"/>' for node in content]
                if kind == "relation":
                    lines += [
                        f'<member type="way" ref="{n}" role="{role}"/>' for role, n in content
                    ]
                lines += [f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items()]
                lines.append(f"</{kind}>")
        return HEAD + "\n".join(lines) + "\n\n</osm>\n"

    def _parts(self, kind, number):
        if number not in self.elements[kind]:  # an extract lacks what lies outside it
            return []
        content = self.elements[kind][number][0]
        parts = [(kind, number)]
        if kind == "way":
            parts += [part for node in content for part in self._parts("node", node)]
        if kind == "relation":
            parts += [part for _, way in content for part in self._parts("way", way)]
        return parts


def _passes(tags, key, operator, value):
    if key not in tags or not operator:
        return key in tags
    return tags[key] == value if operator == "=" else re.search(value, tags[key])


class Services(ThreadingHTTPServer):
    """S3 serves the tiles in `folder`, and Overpass answers from `map`. It is an HTTP proxy too.

    Each request takes the next of its method's `faults`: None for none, a status, a status with
    headers, or one of the words in `Handler`.
    """

    def __init__(self, folder, certificate=None):
        """With a `certificate`, a file that holds its key too, it speaks HTTPS."""
        super().__init__(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.map = Map()
        self.faults = {"GET": [], "POST": []}
        self.requests = []
        self.variables = self.variables_for(self.server_port, "https" if certificate else "http")
        self.ended = threading.Event()

    @staticmethod
    def variables_for(port, scheme="http"):
        return {
            "RELAYGIS_TERRAIN_URL": f"{scheme}://127.0.0.1:{port}/dem",
            "RELAYGIS_OVERPASS_URL": f"{scheme}://127.0.0.1:{port}/api/interpreter",
            "no_proxy": "127.0.0.1",
        }

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.ended.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        if self._fails():
            return
        *_, folder, name = urlsplit(self.path).path.split("/")
        tile = self.server.folder / name
        if name != f"{folder}.tif" or not tile.exists():
            self._send(404, b"<Error><Code>NoSuchKey</Code></Error>")
            return
        whole = tile.read_bytes()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not asked or self.fault == "no ranges":
            self._send(200, whole)
            return
        first = 0 if self.fault == "wrong range" else int(asked[1])
        part = whole[first : int(asked[2]) + 1]
        if not part:
            self._send(416, b"<Error><Code>InvalidRange</Code></Error>")
            return
        span = f"bytes {first}-{first + len(part) - 1}/{len(whole)}"
        self._send(206, part, {"Content-Range": span})

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        if self._fails():
            return
        if not self.headers.get("User-Agent", "").startswith("relaygis/"):
            self._send(406, b"<html>Not Acceptable</html>")
            return
        text = self.server.map.xml(self.server.map.answer(form["data"][0]))
        if self.fault == "remark":
            text = text.replace("</osm>", f"{REMARK}\n</osm>")
        if self.fault == "escapes":
            text = text.replace("</osm>", "<remark>runtime error: \x9b2J\u202e</remark></osm>")
        if self.fault == "no end":
            text = text.replace("</osm>", "")
        if "gzip" in self.headers.get("Accept-Encoding", ""):
            self._send(200, gzip.compress(text.encode(), 1), {"Content-Encoding": "gzip"})
        else:
            self._send(200, text.encode())

    def _fails(self):
        """Note the request, and return whether its fault has dealt with it."""
        faults = self.server.faults[self.command]
        self.fault = faults.pop(0) if faults else None
        self.noted = SimpleNamespace(
            method=self.command, path=self.path, headers=self.headers, sent=0
        )
        self.server.requests.append(self.noted)
        self.close_connection = True
        if self.fault == "silence":
            self.server.ended.wait(600)
        elif isinstance(self.fault, int):
            self._send(self.fault, b"<html>Sorry</html>")
        elif isinstance(self.fault, tuple):
            self._send(self.fault[0], b"<html>Sorry</html>", self.fault[1])
        else:
            return self.fault == "hang up"
        return True

    def _send(self, status, body, headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.fault == "cut":
            body = body[: len(body) // 2]
        if self.fault == "zeros":
            body = bytes(len(body))
        self.noted.sent = len(body)
        self.wfile.write(body)

    def log_message(self, *_words):
        pass
