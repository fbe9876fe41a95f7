"""What a plugin prints goes to standard error, and nothing else does."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import simdag_cli

PLUGIN = """
from simdag_cli.plugins import function

@function
def slow(x):
    import test_meeting
    print("from the plugin")
    test_meeting.meet()
    return x
"""


def test_threads_leave_standard_output_alone(folder, capsys, monkeypatch):
    threads = 4
    inside, may_leave = threading.Barrier(threads + 1, timeout=60), threading.Barrier(threads + 1, timeout=60)
    meeting = type(sys)("test_meeting")
    meeting.meet = lambda: (inside.wait(), may_leave.wait())
    monkeypatch.setitem(sys.modules, "test_meeting", meeting)
    (folder / "mine.py").write_text(PLUGIN)
    nodes = [{"name": "X", "type": "rnorm"}, {"name": "Y", "type": "identity", "formula": "slow(X)"}]
    model, before = simdag_cli.load({"plugins": "mine.py", "nodes": nodes}, allow_plugins=True), sys.stdout
    with ThreadPoolExecutor(threads) as pool:
        tables = [pool.submit(model.table, n=5, seed=seed) for seed in range(threads)]
        inside.wait()
        print("meanwhile")
        may_leave.wait()
    assert [len(table.result()) for table in tables] == [5] * threads
    assert sys.stdout is before
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("from the plugin")) == ("meanwhile\n", threads)
