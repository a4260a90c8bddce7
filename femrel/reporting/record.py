"""What a checker needs to find the run's files again, and the samples that it could not solve."""

from __future__ import annotations

from collections.abc import Iterator
from hashlib import sha256
from itertools import islice

from femrel.reading.text import decode
from femrel.reporting.subject import Subject
from femrel.result import Result
from femrel.tables.table import Table, cell_text

_MOST_LISTED_CHARACTERS = 60_000
_MOST_SAMPLES = 5
_MOST_INPUTS = 16


def files_table(subject: Subject) -> Table:
    rows = [(name, len(data), sha256(data).hexdigest()) for name, data in subject.files.items()]
    return Table(
        "The study's files, as a run folder keeps them", rows, ("name", "bytes", "SHA-256")
    )


def listings(subject: Subject) -> Iterator[tuple[str, str]]:
    """The study file and the Python files, by name. Data files are in the tables already."""
    for number, (name, data) in enumerate(subject.files.items()):
        if name.endswith(".py") or (subject.has_study_file and number == 0):
            text = decode(data)[0]
            if (cut := len(text) - _MOST_LISTED_CHARACTERS) > 0:
                text = f"{text[:-cut]}\n... and {cut:,} more characters"
            yield name, text


def unsolved_table(result: Result) -> Table:
    rows = []
    for sample in result.unsolved_samples[:_MOST_SAMPLES]:
        inputs = sample["inputs"]
        pairs = [f"{name} = {cell_text(x)}" for name, x in islice(inputs.items(), _MOST_INPUTS)]
        text = ", ".join(pairs + ["..."] * (len(inputs) > _MOST_INPUTS))
        rows.append((str(sample["index"]), text, sample["reason"]))
    note = "The command femrel replay lists those that a run folder keeps, and solves one again."
    return Table("The first unsolved samples", rows, ("sample", "inputs", "reason"), note)
