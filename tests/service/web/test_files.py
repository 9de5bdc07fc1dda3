"""The page's files and headers. These need no browser."""

import re
from pathlib import Path
from urllib.parse import urljoin

import service.web

FOLDER = Path(service.web.__file__).parent / "static"


def test_the_policy_allows_only_the_servers_own_files(stack):
    for path in ("/", "/static/web/index.html", "/static/web/icon.svg"):
        header = stack.http.get(path).raise_for_status().headers["content-security-policy"]
        policy = {name: values for name, *values in map(str.split, header.split(";"))}
        assert policy["default-src"] == policy["frame-ancestors"] == ["'none'"]
        assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == ["'self'"]
        assert policy["require-trusted-types-for"] == ["'script'"]
        assert not re.search(r"unsafe|\*|http|data:", header)


def test_every_file_is_used_and_served_with_its_type(stack):
    types = {".js": "javascript", ".css": "text/css", ".svg": "image/svg+xml"}
    waiting = {f"/{p}" for p in re.findall(r'"(static/[^"]+)"', stack.http.get("/").text)}
    reached = {"/static/web/index.html"}
    while waiting:
        reached.add(path := waiting.pop())
        response = stack.http.get(path).raise_for_status()
        assert types[Path(path).suffix] in response.headers["content-type"]
        assert response.headers["cache-control"] == "no-cache"
        imported = re.findall(r' from "(\.[^"]+)"', response.text)
        waiting |= {urljoin(path, name) for name in imported} - reached
    files = [file.relative_to(FOLDER) for file in FOLDER.rglob("*") if file.is_file()]
    assert reached == {f"/static/web/{file.as_posix()}" for file in files}


def test_a_missing_file_is_a_404(stack):
    assert stack.http.get("/static/web/missing.js").status_code == 404
