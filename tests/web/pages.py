"""Reading and posting pages without a browser."""

import re
from html.parser import HTMLParser

from app.operations import keys

HOSTILE = "<script>alert(1)</script>"
API_NAME = re.compile(
    r"\b[a-z]+_[a-z0-9_]+\b|\b[a-z]+\.[a-z]{3,}\b|\b(?:dp|ga|h1|h2v\d|null|kijima\d)\b|/v1"
)


class Page(HTMLParser):
    """A page's text, its elements, and what its fields would send."""

    def __init__(self, html):
        super().__init__()
        self.text, self.elements, self.fields = "", [], {}
        self._open = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.elements.append((tag, given))
        unticked = given.get("type") == "checkbox" and "checked" not in given
        sent = "name" in given and given.get("type") != "file" and not unticked
        if tag in ("input", "select") and sent:
            self.fields[given["name"]] = given.get("value", "")
            self._open = (tag, given["name"])
        elif tag == "option" and "selected" in given:
            self.fields[self._open[1]] = given["value"]

    def handle_endtag(self, tag):
        if tag == "select":
            self._open = None

    def handle_data(self, data):
        self.text += data

    def having(self, attribute):
        return [given for _, given in self.elements if attribute in given]


def post(api, path, fields=None, **more):
    """As a browser sends a form from one of the service's own pages."""
    return api.client.post(path, data=fields, headers={"Origin": api.url}, **more)


def sign_in(api, *scopes):
    key, token = keys.create(api.context, "engineer", scopes)
    assert post(api, "/sign-in", {"key": token}).status_code == 303
    return key, token
