"""Tables as people save them give the clean result, or an error that names the file."""

import re

import numpy as np
import pytest
from recordings import ONSETS, recording, write_bids

from mne_ensemble import inspect
from mne_ensemble.datasets import open_dataset

RAW, Y = recording()


def cells(change):
    return lambda text: "".join(
        "\t".join(map(change, line.split("\t"))) + "\n" for line in text.splitlines()
    )


def with_row_names(text):
    first, *rows = cells('"{}"'.format)(text).splitlines()
    return "\n".join([first, *(f'"{k}"\t{row}' for k, row in enumerate(rows, 1))]) + "\n"


HARMLESS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: ("Données\n" + text).encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "quotes": cells('"{}"'.format),
    "row names": with_row_names,
    "padding": cells(" {}\u00a0".format),
    "capitals": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "semicolons": lambda text: "sep=;\n" + text.replace("\t", ";").replace(".", ","),
    "commas": lambda text: text.replace("\t", ","),
    "spaces": lambda text: text.replace("\t", "  "),
    "title": lambda text: "My study\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\t\t\n"),
    "trailing tabs": lambda text: text.replace("\n", "\t\n").replace("\t\n", "\n", 1),
    "no last line end": str.rstrip,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    events, channels = write_bids(root, RAW, Y)
    listed = (
        channels.read_text().replace("Pz\tEEG", "Pz\tEOG").replace("Cz\tEEG\tgood", "Cz\tEEG\tbad")
    )
    return root, {events: events.read_text(), channels: listed}


def read(folder, change, only=""):
    root, texts = folder
    for path, text in texts.items():
        content = change(text) if only in path.name else text
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_dataset(root)


@pytest.mark.parametrize("form", HARMLESS)
def test_a_harmless_form_gives_the_clean_result(folder, form):
    dataset = read(folder, HARMLESS[form])
    trials = dataset.get_additional_metadata("01", "0", "0")
    np.testing.assert_array_equal(trials["onset"], ONSETS)
    assert (trials["name"].tolist(), dataset.interval) == (Y.tolist(), [0, 1])
    assert inspect(dataset)["channels"] == ["C3", "C4"]


@pytest.mark.parametrize("word", ["NaN", "NA", "#N/A", "N/A", ""])
def test_missing_values_are_no_class(folder, word):
    rows = "".join(f"{onset + 0.5}\t{word}\t{word}\n" for onset in ONSETS)
    assert list(read(folder, lambda text: text + rows, "events").event_id) == ["left", "right"]


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("events", lambda text: "", "is empty"),
        ("events", lambda text: text + "Total\t30\t\n", "line 32: 'Total'"),
        ("events", lambda text: text[:-9], "line 31.*cut short"),
        ("events", lambda text: text.replace("\n4.0", "\n4.0\t7"), "line 3 has 4 fields"),
        ("events", lambda text: text.replace("\tleft", '\t"left', 1), "quotation"),
        ("events", lambda text: text.replace("duration", "Onset"), "two columns"),
        ("events", lambda text: re.sub(r"\.0\t1", ",000\t1", text), "thousands"),
        ("channels", lambda text: text.replace("type", "kind"), "no column named type"),
        ("channels", lambda text: text.replace("Pz", "POz"), "does not match"),
        ("channels", lambda text: text.replace("bad", "FALSE"), "line 4: a status"),
    ],
)
def test_a_fault_names_its_file_and_cause(folder, file, change, message):
    with pytest.raises(ValueError, match=f"{file}.tsv.*{message}"):
        read(folder, change, file)


def test_sidecars_that_decide_nothing_are_not_opened(tmp_path):
    events, _ = write_bids(tmp_path, RAW, Y)
    for path in (tmp_path / "participants.tsv", events.with_name("sub-01_task-move_eeg.json")):
        path.write_bytes(b"\xff\x00")
    events.rename(tmp_path / "task-move_events.tsv")  # inherited from the top
    assert inspect(tmp_path)["trials"] == {"left": 15, "right": 15}
