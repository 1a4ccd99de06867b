"""Reading a script has no effect, by whichever way the script asks for one."""

import ctypes
import socket
import subprocess
import sys

import pytest

from tests.mininet_adapter.test_extraction import PAIR, PAIR_LINKS, extract, links

pytestmark = pytest.mark.usefixtures("importable")

WRITES_AND_READS_BACK = """
    import atexit, bz2, glob, gzip, logging, lzma, pathlib, shelve, shutil, sqlite3, tarfile, tempfile, zipfile
    import multiprocessing, numpy, neighbour
    from concurrent.futures import ProcessPoolExecutor
    Path = pathlib.Path
    Path("results.txt").write_text("lost"); assert open("alias").read() == "lost"
    print("more", file=open("old/log", "a"), flush=True); assert Path("old/log").read_text() == "old more\\n"
    for kind in (bz2, gzip, lzma):
        with kind.open("log.z", "wt") as file: file.write("z")
        assert kind.open("log.z", "rt").read() == "z"
    with tarfile.open("all.tar", "w") as archive: archive.add("old")
    assert tarfile.open("all.tar").getnames() == ["old", "old/log"]
    zipfile.ZipFile("all.zip", "w").close(); assert zipfile.is_zipfile("all.zip")
    numpy.save("a.npy", [1, 2]); numpy.arange(3).tofile("b"); assert numpy.load("a.npy").sum() == 3
    with shelve.open("shelf") as shelf: shelf["a"] = 1
    with sqlite3.connect("runs.db") as db: db.execute("create table t (x)")
    sqlite3.connect("file:runs.db?mode=ro", uri=True).execute("select * from t")
    logging.basicConfig(filename="run.log"); logging.error("x"); assert os.path.getsize("run.log")
    folder = os.open("old", os.O_RDONLY)
    os.write(os.open("new", os.O_WRONLY | os.O_CREAT, dir_fd=folder), b"n"); os.unlink("log", dir_fd=folder)
    assert os.listdir("old") == ["new"] and glob.glob("old/*") == ["old/new"]
    shutil.copytree("old", "copy"); shutil.rmtree("old"); assert not os.path.exists("old")
    os.makedirs("out/1"); os.symlink("out/1", "latest"); shutil.move("copy/new", "latest/moved")
    os.chdir("out"); assert open("1/moved").read() == "n" and open("../neighbour.py").read(); os.chdir("..")
    os.chmod("results.txt", 0); os.utime("results.txt", (0, 0)); os.truncate("alias", 0); os.mkfifo("pipe")
    os.link("neighbour.py", "hard"); open("hard", "w").close(); os.rename("neighbour.py", "gone.py")
    with tempfile.TemporaryDirectory(dir=".") as made, tempfile.NamedTemporaryFile(dir=made): pass
    tempfile.TemporaryFile().close(); tempfile.mkstemp(dir=".")
    atexit.register(os.system, "touch at-exit")
    os.waitpid(os.posix_spawnp("touch", ["touch", "spawned"], {}), 0); os.spawnlp(os.P_WAIT, "touch", "touch", "p")
    for method in ("fork", "spawn"):
        context = multiprocessing.get_context(method); answers = context.Queue()
        worker = context.Process(target=lambda: answers.put(os.system("touch worker"))); worker.start(); worker.join()
        assert answers.get_nowait() == 0
    assert multiprocessing.Pool(2).map(abs, [-1]) == [1] and ProcessPoolExecutor().submit(abs, -1).result() == 1
    multiprocessing.Value("i", 0); multiprocessing.Manager().dict()
"""
PYTHON_ROUTES = """
io.FileIO("results.txt", "w")
io.FileIO(os.path.abspath("alias"), "w")
posix.open("log", os.O_WRONLY | os.O_TRUNC, dir_fd=os.open("old", os.O_RDONLY))
posix.remove("results.txt")
posix.mkdir("made")
posix.rename("old", "new")
posix.chmod("results.txt", 0)
posix.system("touch ran")
posix.fork() or os._exit(0)
posix.kill({pid}, 15)
multiprocessing.util.spawnv_passfds(b"/bin/touch", [b"touch", b"ran"], [])
socket.socket().connect({address})
socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", {address})
"""
C_ROUTES = """
c(libc.creat(b"results.txt", 0o600))
c(libc.unlink(b"results.txt"))
c(libc.mkfifo(b"pipe", 0o600))
c(libc.chmod(b"results.txt", 0))
c(libc.utime(b"results.txt", None))
c(libc.system(b"touch ran"))
c(libc.kill({pid}, 15))
c(libc.connect(tcp.fileno(), address, 16))
c(libc.sendto(udp.fileno(), b"x", 1, 0, address, 16) - 1)
"""
TRIAL = """
import ctypes, io, multiprocessing.util, os, pathlib, posix, socket, struct, sys
from jcc_mininet.scripts import guard
if sys.argv[1] == "hook":
    guard.lock_down = lambda scratch: False
libc, tcp, udp = ctypes.CDLL(None), socket.socket(), socket.socket(type=socket.SOCK_DGRAM)
address = struct.pack("H", socket.AF_INET) + struct.pack("!H4B8x", int(sys.argv[2]), 127, 0, 0, 1)
def c(status):
    if status not in range(32): raise PermissionError
guard.confine(pathlib.Path("scratch").resolve())
pathlib.Path("scratch/allowed").resolve().write_text("")
for line in sys.stdin:
    try: eval(line)
    except PermissionError: continue
    print(line)
"""


@pytest.fixture
def untouched(tmp_path, monkeypatch):
    """A folder of the user's files, and a function that gives the state of all of them."""
    monkeypatch.chdir(tmp_path)
    for folder in ("old", "scratch"):
        (tmp_path / folder).mkdir()
    for name, text in {"results.txt": "precious", "old/log": "old ", "neighbour.py": "x = 1"}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "alias").symlink_to("results.txt")
    return lambda: {path: path.lstat().st_ctime_ns for path in tmp_path.rglob("*") if "scratch" not in path.parts}


def test_a_script_reads_back_what_it_wrote_and_nothing_changes(script, untouched, caplog):
    path = script(f"{PAIR}{WRITES_AND_READS_BACK}    Mininet(Pair(), link=TCLink).interact()")
    before = untouched()
    assert links(extract(path)) == PAIR_LINKS
    assert untouched() == before
    assert caplog.text == ""


@pytest.mark.parametrize("layer", ["hook", "kernel"])
def test_each_layer_refuses_by_itself(untouched, layer):
    routes = C_ROUTES if layer == "kernel" else PYTHON_ROUTES + C_ROUTES
    if layer == "kernel" and (sys.platform != "linux" or ctypes.CDLL(None).syscall(444, None, 0, 1) < 1):
        pytest.skip("this kernel has no Landlock")
    before = untouched()
    with socket.create_server(("127.0.0.1", 0)) as server, subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        lines = routes.format(pid=other.pid, address=server.getsockname()).replace("\n\n", "\n").strip()
        command = [sys.executable, "-c", TRIAL, layer, str(server.getsockname()[1])]
        trial = subprocess.run(command, input=lines, capture_output=True, text=True, timeout=60, check=False)
        assert (trial.returncode, trial.stdout, trial.stderr) == (0, "", "")
        assert other.poll() is None
    assert untouched() == before
