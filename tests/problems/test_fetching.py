"""Downloads, from a server of our own on the loopback interface and with a catalogue to match."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from knapsack_files import numbers_of, random_knapsack, rows_of, text_of

from aco_ray import InputError, load
from aco_ray.cli import main
from aco_ray.problems import catalogue, fetching

KNAPSACKS = {f"toy{seed}": random_knapsack(7, 2, seed) for seed in range(3)}
FILES = {name: text_of(rows_of(one, "orlib", 0)).encode() for name, one in KNAPSACKS.items()}
FAILURES = {
    "truncated": "cut off",
    "corrupt": "checksum is wrong",
    "missing": "HTTP status 404",
    "silent": "no answer in",
}


def with_crlf(data):
    return data.replace(b"\n", b"\r\n")


class Mirror(BaseHTTPRequestHandler):
    """Answers /BEHAVIOUR/toys/NAME.dat."""

    def do_GET(self):
        self.server.asked.append(self.path)
        _, behaviour, _, file = self.path.split("/")
        data = FILES[file.removesuffix(".dat")]
        if behaviour == "silent":
            self.server.closing.wait()
        elif behaviour == "missing":
            self.send_error(404)
        else:
            data = {"corrupt": data.replace(b"1", b"2"), "crlf": with_crlf(data)}.get(
                behaviour, data
            )
            self.send_response(200)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data[:20] if behaviour == "truncated" else data)

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    def entry(name):
        forms = (FILES[name], with_crlf(FILES[name]))
        checksums = frozenset(hashlib.sha256(form).hexdigest() for form in forms)
        return catalogue.Benchmark(name, "toys", 7, 2, 1234.0, "unused", checksums)

    monkeypatch.setattr(catalogue, "benchmarks", lambda: {name: entry(name) for name in FILES})
    monkeypatch.setenv("ACO_RAY_CACHE", str(tmp_path))
    monkeypatch.delenv("ACO_RAY_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "*")
    return tmp_path / "benchmarks"


@pytest.fixture
def serve(cache, monkeypatch):
    """Call it with each mirror's behaviour. It returns the list of paths that get asked for."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Mirror)
    server.asked, server.closing = [], threading.Event()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def serve(*behaviours):
        addresses = [f"http://127.0.0.1:{server.server_port}/{one}" for one in behaviours]
        monkeypatch.setenv("ACO_RAY_MIRRORS", " ".join(addresses))
        return server.asked

    yield serve
    server.closing.set()
    server.shutdown()
    server.server_close()


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_downloads_are_off_in_every_test():
    assert fetching.mirrors() == []


def test_both_public_mirrors_are_the_default(monkeypatch):
    monkeypatch.delenv("ACO_RAY_MIRRORS")
    assert [address[:8] for address in fetching.mirrors()] == ["https://"] * 2


@pytest.mark.parametrize("behaviour", ["good", "crlf"])
def test_first_use_downloads_once(serve, behaviour):
    asked = serve(behaviour, "missing")
    for _ in range(2):
        assert (numbers_of(load("toy1")), load("toy1").best_known) == (KNAPSACKS["toy1"], 1234)
    assert asked == [f"/{behaviour}/toys/toy1.dat"]


@pytest.mark.parametrize("failure", ["truncated", "corrupt", "missing"])
def test_the_second_mirror_takes_over(serve, cache, failure):
    asked = serve(failure, "good")
    assert main(["fetch", "toys"]) == 0
    assert {path.stem: path.read_bytes() for path in (cache / "toys").iterdir()} == FILES
    assert [path.split("/")[1] for path in asked] == [failure, "good", "good", "good"]


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_download_leaves_nothing_and_says_what_to_do(serve, cache, monkeypatch, failure):
    serve(failure)
    if failure == "silent":
        monkeypatch.setattr(fetching, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(InputError, match=FAILURES[failure]) as refusal:
        load("toy0")
    assert f"put it at {cache / 'toys/toy0.dat'}" in str(refusal.value)
    assert files_in(cache) == []


def test_offline(cache, monkeypatch, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ACO_RAY_MIRRORS", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert main(["fetch"]) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in ("toy0 and 2 more", "connection failed", "ACO_RAY_DATA"))


def test_downloads_can_be_turned_off(cache):
    with pytest.raises(InputError, match="turned off by ACO_RAY_MIRRORS"):
        load("toy0")


def test_the_users_own_copy_comes_first(serve, tmp_path, monkeypatch, capsys):
    asked = serve("good")
    (tmp_path / "mine/toys").mkdir(parents=True)
    (tmp_path / "mine/toys/toy0.dat").write_bytes(FILES["toy0"])
    monkeypatch.setenv("ACO_RAY_DATA", str(tmp_path / "mine"))
    assert main(["fetch", "toy0", "toy1"]) == 0
    assert asked == ["/good/toys/toy1.dat"]
    assert "1 already on disk" in capsys.readouterr().out


def test_a_damaged_download_is_refused_and_fetched_again(serve, cache):
    serve("good")
    load("toy0")
    (cache / "toys/toy0.dat").write_bytes(FILES["toy1"])
    with pytest.raises(InputError, match="aco-ray fetch toy0"):
        load("toy0")
    assert main(["fetch", "toy0"]) == 0
    assert numbers_of(load("toy0")) == KNAPSACKS["toy0"]


def test_a_cache_that_cannot_be_written(serve, cache):
    serve("good")
    cache.write_text("a file in the folder's place")
    with pytest.raises(InputError, match="Point ACO_RAY_CACHE"):
        load("toy0")


def test_listing_and_mistyped_names_download_nothing(serve, capsys):
    asked = serve("good")
    assert (main(["instances", "toys"]), main(["fetch", "toy0", "tyos"])) == (0, 2)
    assert "Did you mean toys" in capsys.readouterr().err
    assert asked == []
