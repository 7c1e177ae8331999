"""The files of the page. They hold no data, so they need no token."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from greentab_kernels.spectral import DEFAULT_KERNELS, KERNELS
from greentab_service.refusal import Refusal
from greentab_service.web.meanings import MEANINGS

router = APIRouter(include_in_schema=False)
# Not left to mimetypes, which some systems set up to call scripts plain text.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def _kernel_box(name: str) -> str:
    checked = " checked" if name in DEFAULT_KERNELS else ""
    box = f'<input type="checkbox" value="{name}"{checked}>'
    return f'<label>{box}<b>{name}</b> <span class="hint">{MEANINGS[name]}</span></label>'


@cache
def _files() -> dict[str, str]:
    folder = files(__package__) / "static"
    texts = {file.name: file.read_text("utf-8") for file in folder.iterdir() if file.name.split(".")[-1] in _TYPES}
    boxes = "".join(map(_kernel_box, KERNELS))
    return texts | {"index.html": texts["index.html"].replace("<!-- kernels -->", boxes)}


@router.get("/static/{name}")
async def static_file(name: str) -> Response:
    if name not in _files():
        raise Refusal(404, "path", "no such file")
    return Response(_files()[name], headers=_HEADERS, media_type=_TYPES[name.split(".")[-1]])


@router.api_route("/", methods=["GET", "HEAD"])
async def home() -> Response:
    return await static_file("index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
async def api_docs() -> Response:
    return await static_file("docs.html")
