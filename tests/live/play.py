"""Play a recording to ``mne-ensemble live``, stop, play on, and press Ctrl-C.

``test_streams.py`` starts this where there is no network but the loopback.
"""

import signal
import socket
import subprocess
import sys
import time
from pathlib import Path


def wait_for(text, times=1):
    log, deadline = folder / "log.csv", time.monotonic() + 60
    while not (log.exists() and log.read_text().count(text) >= times):
        assert live.poll() is None
        assert time.monotonic() < deadline, text
        time.sleep(0.05)
    return log.read_text()


def play():
    player = PlayerLSL(folder / "new_raw.fif", name="eeg")
    return player.set_channel_units(dict.fromkeys(player.ch_names, "microvolts")).start()


if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
    from mne_lsl.lsl import StreamInlet, resolve_streams
    from mne_lsl.player import PlayerLSL

    folder = Path(sys.argv[1])
    player = play()
    options = "--stream eeg --markers --step 0.5 --publish answers --out log.csv --debug"
    command = [sys.executable, "-m", "mne_ensemble", "live", "a.model", *options.split()]
    live = subprocess.Popen(
        command, cwd=folder, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    try:
        wait_for("time")
        listener = StreamInlet(resolve_streams(10, name="answers")[0])
        listener.open_stream(10)
        wait_for("t,left,False", 1)
        wait_for("t,right,False", 1)
        player.stop()
        del player
        n_answers = wait_for("stopped", 2).count("False")
        player = play()
        wait_for("False", n_answers + 2)
        (folder / "heard.txt").write_text(" ".join(s[0] for s in listener.pull_chunk()[0]))
        live.send_signal(signal.SIGINT)
        print("status", live.wait(30))
        player.stop()
    finally:
        live.kill()
