"""Draws clean tables, and decorates them at random as people and their programs do."""

import random
from typing import NamedTuple

STATES, SYMBOLS = ["Sun", "Rain"], ["hat", "scarf", "coat"]
TITLES = [
    *(["Run", "3"], ["Run", "1"], ["Trial", "12"], ["Frame", "0"], ["Subject", "Alice"]),
    *(["Packet", "capture"], ["Sample", "data"], ["LLR", "values"], ["Received", "bits"]),
    *(["Recorded", "2024-05-01"], ["Run", "2024-05-01"], ["SNR", "2.5"], ["Experiment"]),
    *(["Measured on the roof"], ["Day", "2", "of", "5"], ["Exported", "by", "the", "logger"]),
]


class Sample(NamedTuple):
    """A file for `key`, and its frames: lists of numbers or names, with None for a gap."""

    key: str
    name: str
    text: str
    frames: list


def _value(rng, key, has_gaps):
    if has_gaps and rng.random() < 0.15:
        return None
    if key == "observations":
        return rng.choice(SYMBOLS)
    if key == "received":
        return rng.randrange(2)
    return round(rng.uniform(0.1, 3) * (rng.choice([-1, 1]) if key == "llr" else 1), 2)


def _clean(rng, key):
    """Returns the frames, the rows, and the frame that each row belongs to."""
    if key in ("transition", "emission"):
        rows = [[rng.randrange(1, 4) / 8 for _ in range(1 + (key == "emission"))] for _ in STATES]
        rows = [[*row, 1 - sum(row)] for row in rows]
        return [[value for row in rows for value in row]], rows, [0, 0]
    step, has_gaps = 1 if key == "observations" else 2, key != "likelihoods" and rng.random() < 0.3
    size, count = step * rng.randrange(3, 8), rng.choice([1, 1, 2, 3])
    frames = [[_value(rng, key, has_gaps) for _ in range(size)] for _ in range(count)]
    width = step if key == "likelihoods" else rng.choice([1, step, size])
    rows = [frame[at : at + width] for frame in frames for at in range(0, size, width)]
    return frames, rows, [index * width // size for index in range(len(rows))]


def _headings(rng, key, width):
    if key in ("transition", "likelihoods", "emission"):
        return SYMBOLS if key == "emission" else STATES
    if width == 1:
        return [rng.choice([key, key.upper(), "value", "y", "Reading"])]
    if width == 2 and rng.random() < 0.5:
        return rng.choice([["I", "Q"], ["first", "second"]])
    stem, first = rng.choice(["c", "V", "y_"]), rng.randrange(2)
    return [f"{stem}{first + place}" for place in range(width)]


def decorated(seed):
    """Returns the sample of this seed."""
    rng = random.Random(seed)
    key = rng.choice(
        2 * ["llr", "received", "observations"] + ["likelihoods", "transition", "emission"]
    )
    frames, rows, owners = _clean(rng, key)
    mark, is_matrix = rng.choice([",", ",", ";", "\t", " "]), key in ("transition", "emission")
    gap = rng.choice(["NA", "?", "" if mark != " " and len(rows[0]) == 2 else "NaN"])
    rows = [[gap if value is None else str(value) for value in row] for row in rows]
    rows = [row if any(row) else ["NA", *row[1:]] for row in rows]  # An empty row is a blank one.
    if mark == ";" and rng.random() < 0.5 and len(rows[0]) > 1:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    needs_frames = 1 < len(frames) < len(rows)
    heading = _headings(rng, key, len(rows[0])) if needs_frames or rng.random() < 0.5 else None

    def add_column(head, cells, at):
        nonlocal heading, rows
        at = min(at, len(rows[0]))
        heading = heading and [*heading[:at], head, *heading[at:]]
        rows = [[*row[:at], str(cell), *row[at:]] for row, cell in zip(rows, cells, strict=True)]

    numbers = range(len(rows))
    if needs_frames:
        names = rng.choice([[0, 1, 2], [1, 2, 3], ["a", "b", "c"], ["s7", "s3", "s9"]])
        head = rng.choice(["frame", "Packet ID", "trial"] if mark != " " else ["frame", "Run"])
        add_column(head, [names[owner] for owner in owners], rng.choice([0, 0, 99]))
    if heading and rng.random() < 0.2:
        add_column("note", [rng.choice(["ok", "checked"]) for _ in numbers], 99)
    margin = rng.choice([None, None, "count", "label"])
    if margin == "count" and (heading or len(rows) > 2):
        head, first = (
            rng.choice(["step", "index", "n", "" if mark != " " else "t"]),
            rng.randrange(2),
        )
        add_column(head, [first + number for number in numbers], 0)
    elif margin == "label":
        labels = STATES if is_matrix else [f"row{number}" for number in numbers]
        add_column(rng.choice(["name", "" if mark != " " else "tag"]), labels, 0)
    top = [heading] if heading else []
    if heading and key in ("llr", "likelihoods") and mark != " " and rng.random() < 0.2:
        top.append(["[-]"] * len(heading))
    if rng.random() < 0.5:
        top = [*rng.sample(TITLES, rng.choice([1, 1, 2])), *[[]] * rng.randrange(2), *top]
    if rng.random() < 0.15:
        top.insert(0, ["# exported today"])
    lines = top + rows
    if mark != " " and rng.random() < 0.3:  # A spreadsheet pads its rows, and may leave a margin.
        width, indent = max(map(len, lines)), rng.randrange(2)
        lines = [[""] * indent + line + [""] * (width - len(line)) for line in lines]
    text = "".join(mark.join(line) + "\n" for line in lines)
    return Sample(key, "data.txt" if mark in " \t" else "data.csv", text, frames)


def frames_of(key, problems):
    """Returns what the problems hold for `key`, in the form of `Sample.frames`."""
    if key == "observations":
        return [problem.observed for problem in problems]
    if key == "received":
        return [[None if bit == "?" else int(bit) for bit in p.received] for p in problems]
    if key == "llr":
        return [[value or None for value in problem.llr.tolist()] for problem in problems]
    if key == "likelihoods":
        return [[round(2.718281828**log, 2) for log in p.log_likelihoods.flat] for p in problems]
    table = problems[0].hmm.emission if key == "emission" else problems[0].hmm.probability
    return [table.ravel().tolist()]
