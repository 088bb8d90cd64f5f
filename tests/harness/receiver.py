"""A webhook receiver on loopback."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

SECRET = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3"


@dataclass
class Call:
    path: str
    headers: dict
    body: bytes
    status: int = 0

    @property
    def data(self):
        return json.loads(self.body)["data"]

    def verified(self, secret=SECRET):
        return Webhook(secret).verify(self.body, self.headers)


class Receiver:
    """Records each call. Set `answer` to a function from a call to its status code.

    `headers` are added to each reply.
    """

    def __init__(self):
        self.calls = []
        self.headers = {}
        self.answer = lambda call: 204
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(length := int(self.headers["content-length"]))
                if len(body) < length:  # Its sender was killed, and will send it again.
                    return
                call = Call(self.path, {k.lower(): v for k, v in self.headers.items()}, body)
                receiver.calls.append(call)
                call.status = receiver.answer(call)
                self.send_response(call.status)
                self.send_header("Location", f"{receiver.url}/elsewhere")
                for name, value in receiver.headers.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # The sender may have given up.
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    @property
    def accepted(self):
        return [call for call in self.calls if 200 <= call.status < 300]

    def close(self):
        self._server.shutdown()
        self._server.server_close()
