"""Which requests get through to the routes, and the headers that confine the page."""

import html
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
HTTP_PORT = 80  # a browser leaves it out of Host
SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob: data:; media-src 'self' blob: data:; "
        "style-src 'self' 'unsafe-inline'; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
ERROR_PAGE = (
    '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>gravicap</title>'
    '<link rel="icon" href="data:,"><body style="max-width:36em;margin:4em auto;padding:1em;font:17px/1.5 system-ui">'
    "<h1>This page cannot be shown</h1><p>{}</p>"
)


class Guard:
    """Refuses a request for another host name, from another origin, or whose path does not begin with the key."""

    def __init__(self, application: ASGIApp, key: str, port: int) -> None:
        self._application, self._key = application, key.encode()
        suffix = "" if port == HTTP_PORT else f":{port}"
        self._hosts = {LOOPBACK + suffix, "localhost" + suffix}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in (*SAFETY_HEADERS.items(), ("Cache-Control", "no-store")):
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        answer = error_response(refusal, 403, Headers(scope=scope)) if refusal else self._application
        await answer(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        if headers.get("host") not in self._hosts:
            return "This request is for another host name. Open the address that `gravicap app` printed."
        own = f"http://{headers['host']}"
        if headers.get("origin", own) != own or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return "This request comes from another site. Paste the address that `gravicap app` printed into a new tab."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._key):
            return (
                "This address lacks the key, which is new each time that gravicap starts. Your results are safe. "
                "Use the tab that `gravicap app` opened last, or the address that it printed."
            )
        return None


def error_response(message: str, status: int, request_headers: Headers) -> Response:
    """The message as a page where a browser would show the answer itself, and else as JSON for the page's scripts."""
    message = message.encode(errors="replace").decode()
    if "text/html" in request_headers.get("accept", ""):
        return HTMLResponse(ERROR_PAGE.format(html.escape(message)), status)
    return JSONResponse({"message": message}, status)
