"""A stand-in for FRED on the loopback address. It serves the bundled series, with two more years."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from urllib.parse import parse_qs, urlsplit

import pandas as pd

from zoo.datasets.levels import shipped_levels


def served(code):
    """The bundled series, followed by the changes of 2018 and 2019 once more. None if there is none."""
    for file in (resources.files("zoo.datasets") / "bundled").iterdir():
        if file.name.startswith("us_") and file.name.endswith("ly.csv"):
            levels = shipped_levels(file.name.removesuffix(".csv"))
            if code in levels:
                old = levels[code].dropna()
                new = old.iloc[-1] * (old / old.shift()).loc["2018":"2019"].cumprod()
                return pd.concat([old, new.set_axis(pd.period_range(old.index[-1] + 1, periods=len(new)))])
    return None


def as_csv(series):
    return series.to_timestamp().to_csv(index_label="observation_date", lineterminator="\n")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        code = parse_qs(url.query)["id"][0]
        self.server.requests.append(code)
        reply = self.server.replies.get(code)
        if callable(reply):
            with contextlib.suppress(OSError):  # the client may have given up
                reply(self)
        elif isinstance(reply, int):
            self.send_error(reply)
        elif url.path != "/graph/fredgraph.csv" or (series := served(code)) is None:
            self.send_error(404)
        else:
            self.answer((as_csv(series) if reply is None else reply).encode())

    def answer(self, body, length=None):
        self.send_response(200)
        self.send_header("Content-Length", str(length or len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Keep the tests' output clean."""


@contextlib.contextmanager
def serving():
    """`requests` lists the codes asked for. `replies` maps a code to a text, a status, or a function of the handler."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.replies, server.address = [], {}, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
