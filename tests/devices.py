"""The simulated recording, in imitations of the files that devices and labs write."""

import mne
import numpy as np
import pandas as pd
from recordings import NAMES, ONSETS, SFREQ, codes_of, recording
from scipy.io import savemat

RAW, Y = recording()
DATA, TIMES = (RAW.get_data().T * 1e6).round(3), RAW.times
CODES, CUES, CLASSES = codes_of(Y).astype(int), (ONSETS * SFREQ).astype(int), 1 + (Y == "right")
COUNT, NOISE = np.arange(len(DATA)), np.random.default_rng(0).normal(size=DATA.shape).round(3)
DATES = pd.Timestamp("2024-03-01 23:59:30") + pd.to_timedelta(TIMES.round(3), "s")
WRITTEN = np.array(DATES.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3])


def write_table(path, names, columns, top="", sep=","):
    table = pd.DataFrame(dict(enumerate(columns))).to_csv(index=False, header=False, sep="\t")
    path.write_text(top + (sep.join(names) + "\n") * bool(names) + table.replace("\t", sep))


def openbci(path):
    names = ["Sample Index", *(f"EXG Channel {k}" for k in range(4))]
    names += [*(f"Accel Channel {k}" for k in range(3)), "Other", "Other", "Timestamp"]
    columns = [COUNT % 256, *DATA.T, *NOISE.T[:3], COUNT * 0 + 192, COUNT % 7, 1.7e9 + TIMES]
    top = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 100 Hz\n"
    names += ["Marker Channel", "Timestamp (Formatted)"]
    write_table(path, names, [*columns, CODES, WRITTEN], top, ", ")


def old_openbci(path):
    columns = [COUNT % 256, *DATA.T, *NOISE.T[:2], CODES, [text[11:] for text in WRITTEN]]
    top = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 100.0 Hz\n%First Column = SampleIndex\n"
    write_table(path, [], columns, top, ", ")


def brainflow(path):
    columns = [COUNT % 256, *DATA.T, *NOISE.T, *NOISE.T, 1.7e9 + TIMES, CODES]
    write_table(path, [], columns, sep="\t")


def mind_monitor(path):
    names = ["TimeStamp", "Alpha_TP9", "RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10", "Gyro_X"]
    columns = [WRITTEN, NOISE[:, 0], *DATA.T, NOISE[:, 1], 1 + COUNT // 900 % 3]
    samples = pd.DataFrame(dict(zip([*names, "HSI_TP9"], columns, strict=True)))
    events = pd.Series([f"/Marker/{code}" for code in CLASSES], CUES)
    events = pd.concat([events, pd.Series("/muse/elements/blink", COUNT[33::170])])
    rows = pd.DataFrame({"TimeStamp": WRITTEN[events.index], "Elements": events})
    pd.concat([samples, rows]).sort_index(kind="stable").to_csv(path, index=False)


def emotiv(path):
    names = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in NAMES)]
    names += ["EEG.RawCq", "MarkerIndex", "MarkerType", "MarkerValueInt", "CQ.C3", "POW.C3.Theta"]
    marks = [
        np.where(CODES, v.astype(str), "") for v in (COUNT // 200, 1 + COUNT // 200 % 2, CODES)
    ]
    columns = [1.7e9 + TIMES, COUNT % 128, COUNT // 3000, *DATA.T, NOISE[:, 0], *marks]
    columns += [COUNT // 500 % 4, np.where(COUNT % 16, np.nan, NOISE[:, 1])]
    write_table(path, names, columns, "title:a, headset type:EPOC, sampling rate:eeg_100;pow_8\n")


def openvibe(path):
    ids, dates = np.full((2, len(DATA)), "", dtype=object)
    ids[CUES - 7] = [f"768:{768 + code}" for code in CLASSES]  # in the row of their block
    dates[CUES - 7] = [f"{onset - 0.05}:{onset}" for onset in ONSETS]
    names = ["Time:100Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"]
    write_table(path, names, [TIMES, COUNT // 32, *DATA.T, ids, dates, np.where(ids, "0:0", "")])


def spreadsheet(path):
    top = f"Recording of Monday;;;;;\n;;;;;\n{';'.join(['t', *NAMES, 'Marker'])}\ns;mV;mV;mV;mV;\n"
    write_table(path, [], [TIMES, *(DATA.T / 1000).round(6), CODES], top, ";")


def bci2000(path):
    lines = [
        *("[ State Vector Definition ] ", "Running 1 0 0 0", "StimulusCode 8 0 0 1"),
        *("StimulusType 1 0 1 1", "[ Parameter Definition ] "),
        "Source int SamplingRate= 100Hz % % % // a comment",
        "Source list ChannelNames= 4 C3 C4 Cz Pz % % %",
        "Source floatlist SourceChGain= 4 0.01muV 0.01 0.01 0.00001mV % % %",
        *("Source floatlist SourceChOffset= 4 5 5 5 5 % % %", "", ""),
    ]
    rest, first = "\r\n".join(lines), "HeaderLen= {:5d} SourceCh= 4 StatevectorLen= 2\r\n"
    rows = np.zeros(len(DATA), [("signal", "<i2", 4), ("states", "<u2")])
    held = codes_of(Y, hold=10).astype(int)
    rows["signal"] = (DATA * 100).round() + 5
    rows["states"] = 1 + 2 * (held > 0) * (1 + COUNT // 200 % 6) + 512 * (held == 2)
    path.write_bytes((first.format(len(first.format(0) + rest)) + rest).encode() + rows.tobytes())


def cell(*items):
    cells = np.empty(len(items), dtype=object)
    for k, item in enumerate(items):
        cells[k] = item
    return cells


def bnci(path):
    classes, half = cell("left", "right"), 3150
    runs = [
        {"X": DATA[:50], "trial": [], "y": []},
        {"X": DATA[:half], "trial": CUES[:15] + 1, "y": CLASSES[:15]},
        {"X": DATA[half:], "trial": CUES[15:] - half + 1, "y": CLASSES[15:]},
    ]
    savemat(path, {"data": cell(*({**run, "fs": SFREQ, "classes": classes} for run in runs))})


def biosig(path):
    codes = np.append(np.full(30, 768), 768 + CLASSES)
    events = {"POS": np.append(CUES - 50, CUES) + 1, "TYP": codes}
    savemat(path, {"s": DATA, "HDR": {"SampleRate": SFREQ, "Label": cell(*NAMES), "EVENT": events}})


def competition(path):
    facts = {"fs": SFREQ, "clab": cell(*NAMES), "classes": cell("left", "right")}
    cues = {"pos": CUES + 1, "y": 2 * CLASSES - 3}
    savemat(path, {"cnt": (DATA * 10).round().astype("i2"), "mrk": cues, "nfo": facts})


def fieldtrip(path):
    trials = cell(*(DATA[cue : cue + 101].T for cue in CUES))
    struct = {"label": cell(*NAMES), "trial": trials, "time": cell(*[TIMES[:101]] * 30)}
    info = np.column_stack([np.arange(30), CLASSES])
    savemat(path, {"ft": {**struct, "fsample": SFREQ, "trialinfo": info}})


def with_event_file(path):
    raw = mne.io.RawArray(RAW.get_data(), RAW.info, first_samp=500, verbose="error")
    raw.save(path, verbose="error")
    mne.write_events(path.with_name("a-eve.fif"), np.column_stack([CUES + 500, 0 * CUES, CLASSES]))


TABLES = {
    "openbci.txt": openbci,
    "old_openbci.txt": old_openbci,
    "brainflow.csv": brainflow,
    "mind_monitor.csv": mind_monitor,
    "emotiv.csv": emotiv,
    "openvibe.csv": openvibe,
    "spreadsheet.csv": spreadsheet,
}
FILES = {
    **TABLES,
    "bci2000.dat": bci2000,
    "gtec.mat": lambda path: savemat(path, {"fs": SFREQ, "y": DATA, "trig": CODES}),
    "bnci.mat": bnci,
    "biosig.mat": biosig,
    "competition.mat": competition,
    "fieldtrip.mat": fieldtrip,
    "a_raw.fif": with_event_file,
}
