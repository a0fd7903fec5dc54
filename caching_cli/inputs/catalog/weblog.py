"""Lines in the Common and Combined Log Formats of Apache and nginx, and the paths in them."""

import posixpath
import re
from typing import Any
from urllib.parse import unquote_to_bytes

from caching_cli.inputs.text import decode_name

_LINE = re.compile(r'\S+ .*?\[[^\]]*\] ".*?" \d{3}\b')
_ORIGIN = re.compile(rb"[A-Za-z][\w+.-]*://[^/]*")
_ESCAPE = re.compile(rb'\\(?:x([0-9A-Fa-f]{2})|(["\\]))')

# What a request holds, and what its path holds. The second pair allows Apache's \" and is four
# times as slow. A class of ranges is searched faster than the same class negated.
_PLAIN = rb'[^"]*', rb"[\0-\t\v-!#->@-\xff]*"
_ESCAPED = rb'[^"\\\n]*(?:\\.[^"\\\n]*)*', rb'[^?"\\\n]*(?:\\.[^?"\\\n]*)*'


def find_requests(block: bytes, sized: bool) -> list[Any]:
    """For each line in the format, its path without the query, which may never repeat; b"" if it
    is no successful GET. With `sized`, each is paired with the size in a reply of 200."""
    request, path = _ESCAPED if b"\\" in block and b'\\"' in block else _PLAIN
    if sized:
        get = rb'GET (?=%s" 2\d\d\b)(?=(%s))%s" (?:200 (\d+)|)' % (request, path, request)
    else:
        get = rb'GET (?=%s" 2\d\d\b)(%s)' % (request, path)
    # Servers escape the quotes within a field, so `] "` starts the request and nothing else.
    return re.findall(rb'\] "(?:%s|).*' % get, block)


def is_web_log(start: str) -> bool:
    """Whether a text that starts so is a web server's log."""
    lines = [line[:2000] for line in start.split("\n")[:50] if line.strip() and line[0] != "#"]
    return 2 * sum('] "' in line and bool(_LINE.match(line)) for line in lines) >= len(lines) > 0


def requested_name(target: bytes) -> str:
    """The file that a request asks for, from the root of the site. No ".." climbs above that.

    >>> requested_name(b"/media/b%20c.mp4 HTTP/1.1"), requested_name(b"http://host/../a?t=5")
    ('media/b c.mp4', 'a')
    """
    path = target.rsplit(b" HTTP/", 1)[0].partition(b"?")[0].partition(b"#")[0].strip()
    if not path.startswith(b"/") and (origin := _ORIGIN.match(path)):
        path = path[origin.end() :]
    if b"\\" in path:
        path = _ESCAPE.sub(lambda found: found[2] or bytes.fromhex(found[1].decode()), path)
    name = decode_name(unquote_to_bytes(path) if b"%" in path else path)
    return posixpath.normpath("/" + name).lstrip("/") or "/"
