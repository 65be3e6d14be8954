import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import as_epochs, trials

from mne_ensemble.cli import main
from mne_ensemble.cli._arguments import build_parser, with_members_joined
from mne_ensemble.evaluation import read_results

MEMBERS = (
    '[{"band": [8, 13], "feature": "tangent", "classifier": "ridge"}, {"feature": "bandpower"}]'
)
COMMAND = [sys.executable, "-m", "mne_ensemble"]
QUICKLY = ["--no-baselines", "--no-audit", "--folds", "2"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("données brutes")
    for seed in range(6):
        epochs = as_epochs(*trials(50, effect=0.4, seed=seed), event_id={"left": 1, "right": 2})
        epochs.save(folder / f"sub-0{seed}-epo.fif", verbose="error")
    return str(folder)


@pytest.fixture(scope="module")
def serial(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    assert main(["evaluate", data, *QUICKLY, "--out", str(out)]) == 0
    return table(out)


def table(folder):
    return read_results(folder).results.drop(columns="time")


def wait_for_a_subject(folder, process):
    deadline = time.monotonic() + 120
    while not list(folder.glob("subjects/part-*.json")):
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_help_imports_nothing_heavy():
    code = (
        "import sys, mne_ensemble.cli; assert not {'numpy', 'sklearn', 'rich'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert "evaluate" in subprocess.check_output([*COMMAND, "--help"], text=True)


def test_without_data_it_says_that_it_simulates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", "--subjects", "1", "--folds", "2"]) == 0
    printed = capsys.readouterr()
    assert "ROC AUC by subject, % (simulated data)" in printed.out
    assert "left_hand, right_hand" in printed.out
    assert "[1/1] subject 1 done" in printed.err
    assert "warning" not in printed.err
    (folder,) = (tmp_path / "results").iterdir()
    assert {"results.csv", "run.json", "report.html"} <= {path.name for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ["combiners", "--combiners", "mv,dswmv", '{"name": "wmv", "soft": true}'],
            "wmv(soft=True)",
        ),
        (["transfer", "--labels", "0", "10", "--repeats", "2"], "arimle"),
        (["abstention", "--cost", "0.3"], "choquet over the best member"),
        (["active", "--repeats", "2", "--strategies", "random", "nacd"], "whole pool"),
    ],
)
def test_studies(data, tmp_path, capsys, arguments, expected):
    options = ["--members", MEMBERS, "--subjects", "0,1", "02", "--out", str(tmp_path), "--debug"]
    assert main(["study", arguments[0], data, *arguments[1:], *options]) == 0
    assert expected in capsys.readouterr().out
    assert set(read_results(tmp_path).results["subject"]) == {"00", "01", "02"}
    assert expected in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "no-such-data"], "Unknown data set"),
        (["evaluate", "--combiners", "dswm"], "Did you mean 'dswmv'"),
        (["evaluate", "--members", "karc"], "Did you mean 'karch'"),
        (["evaluate", "--interval", "2", "1"], "a later end"),
        (["evaluate", "--events", "left_hand"], "two classes"),
        (["evaluate", __file__], "not a kind of file that can be read"),
        (["study", "transfer", "--subjects", "1"], "two or more subjects"),
    ],
)
def test_errors_are_one_line(tmp_path, capsys, arguments, message):
    assert main([*arguments, "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_failed_subject_sets_the_status(data, tmp_path, capsys):
    (tmp_path / "broken-epo.fif").write_bytes(b"not a fif file")
    files = [str(tmp_path / "broken-epo.fif"), f"{data}/sub-00-epo.fif"]
    assert main(["evaluate", *files, *QUICKLY, "--out", str(tmp_path / "out")]) == 1
    assert "subject broken failed" in capsys.readouterr().err
    result = read_results(tmp_path / "out")
    assert (set(result.results["subject"]), list(result.failures)) == ({"00"}, ["broken"])


def test_plugins(install, capsys):
    assert main(["plugins"]) == 0
    assert "dswmv" in capsys.readouterr().out
    install("broken", "import no_such_module")
    assert main(["plugins"]) == 1
    assert "no_such_module" in capsys.readouterr().out


@pytest.mark.xdist_group("serial")
@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.usefixtures("no_report")
def test_a_killed_run_resumes(data, serial, tmp_path, capsys, how, status):
    arguments = ["evaluate", data, *QUICKLY, "--out", str(tmp_path)]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        # A test runner in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for_a_subject(tmp_path, process)
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert main(arguments) == 0
    progress = capsys.readouterr().err
    assert "reused" in progress
    assert "done" in progress
    pd.testing.assert_frame_equal(table(tmp_path), serial)


@pytest.mark.xdist_group("serial")
def test_two_jobs_give_the_serial_table(data, serial, tmp_path):
    options = [*QUICKLY, "--jobs", "2", "--out", str(tmp_path)]
    subprocess.run([*COMMAND, "evaluate", data, *options], check=True)
    pd.testing.assert_frame_equal(table(tmp_path), serial)


@pytest.mark.usefixtures("no_report")
def test_a_cluster_that_loses_a_worker_gives_the_serial_table(data, tmp_path):
    from distributed import LocalCluster

    arguments = ["evaluate", data, "--evaluation", "cross-subject", "--no-baselines", "--out"]
    assert main([*arguments, str(tmp_path / "serial")]) == 0
    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        worker = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        options = [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--local-directory",
            str(tmp_path),
        ]
        processes = [subprocess.Popen([*worker, *options]) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)
            processes.append(
                subprocess.Popen(
                    [*COMMAND, *arguments, str(tmp_path / "cluster"), "--scheduler", address]
                )
            )
            wait_for_a_subject(tmp_path / "cluster", processes[2])
            processes[0].kill()
            assert len(list(tmp_path.glob("cluster/subjects/part-*.json"))) < 6
            assert processes[2].wait(timeout=180) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    pd.testing.assert_frame_equal(table(tmp_path / "cluster"), table(tmp_path / "serial"))


@pytest.mark.parametrize(
    ("words", "members", "data"),
    [
        (["--members", "karch", "data.fif"], "karch", ["data.fif"]),
        (["--members", "default", "karch", "BNCI2014_004"], ["default", "karch"], ["BNCI2014_004"]),
        (["--members", "default", '{"band": [1, 4]}'], ["default", {"band": [1, 4]}], []),
        (["a.fif", "--members", '["war", {}]', "--jobs", "2"], ["war", {}], ["a.fif"]),
    ],
)
def test_banks_follow_one_flag_until_the_data_begin(words, members, data):
    args = build_parser().parse_args(with_members_joined(["evaluate", *words]))
    assert (args.members, args.data) == (members, data)


def test_what_a_member_adds_is_printed_and_reported(data, tmp_path, capsys):
    members = ["--members", "default", '{"name": "mine", "feature": "bandpower"}']
    options = [*QUICKLY, "--subjects", "00", "--out", str(tmp_path)]
    assert main(["evaluate", data, *members, *options]) == 0
    for text in capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8"):
        assert "What was added" in text
        assert "mine shows no clear gain" in text
