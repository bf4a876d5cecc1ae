"""Loads a problem one of whose keys is a data file."""

import json

import qvcompile

MODEL = {
    "states": ["Sun", "Rain"],
    "symbols": ["hat", "no hat", "coat"],
    "start": [0.7, 0.3],
    "transition": [[0.75, 0.25], [0.35, 0.65]],
    "emission": [[0.5, 0.4, 0.1], [0.05, 0.15, 0.8]],
}


def load_data(folder, key, contents, name="data.csv", part="", **keys):
    """Returns the frames of the problem whose `key` is the file with these contents."""
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    if key in ("received", "llr"):
        document = {"code": "15,17", key: name + part} | keys
    elif key in ("observations", "likelihoods"):
        document = {"hmm": MODEL | keys, key: name + part}
    else:
        document = {"hmm": MODEL | keys | {key: name + part}, "observations": [0, 2]}
    (folder / "problem.json").write_text(json.dumps(document))
    return qvcompile.load_frames(folder / "problem.json")
