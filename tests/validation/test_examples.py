"""The check of the manual's outputs passes rounding, and nothing more."""

import pytest

from validation.examples import Printed, run_page

SHOWN = (
    "pf   4.780e-03\nbeta 2.591, met\nmin 0.004\nevaluations 100,000, 0 unsolved\ntime 0.596 s\n"
)


@pytest.mark.parametrize(
    ("old", "new", "agrees"),
    [
        ("4.780e-03", "4.781e-03", True),
        ("0.004", "0.005", True),
        ("0.596 s", "12.1 s", True),
        ("pf   ", "pf ", True),
        ("4.780e-03", "4.980e-03", False),
        ("4.780e-03", "4.780e-04", False),
        ("2.591", "-2.591", False),
        ("0.004", "0.006", False),
        ("0 unsolved", "1 unsolved", False),
        ("met", "not met", False),
        ("time", "warning: few failures\ntime", False),
    ],
)
def test_what_counts_as_a_change(old, new, agrees):
    assert Printed(SHOWN, SHOWN.replace(old, new)).agrees == agrees


def run_text(text, folder, **options):
    (folder / "page.md").write_text(text, "utf-8")
    return run_page(folder / "page.md", folder, **options)


def test_a_rewritten_page_keeps_its_choice_of_tables(tmp_path):
    example = '```python\nprint("A\\n 1\\n\\nB\\n 2\\n\\nC\\n 3")\n```\n\n'
    [stale], text = run_text(example + "```output\n...\nC\n 9\n```\n", tmp_path)
    assert not stale.agrees
    assert text == example + "```output\nA\n 1\n\n...\n\nC\n 3\n```\n"
    [fresh], again = run_text(text, tmp_path)
    assert fresh.agrees
    assert again == text


def test_marks_skip_an_example_or_loosen_its_check(tmp_path):
    page = (
        "<!-- slow -->\n```python\nprint(1.05)\n```\n\n<!-- within {} -->\n```output\n1.00\n```\n"
    )
    assert run_text(page.format("6 %"), tmp_path)[0] == []
    for tolerance, agrees in [("6 %", True), ("4 %", False), ("0.06", True), ("0.04", False)]:
        assert run_text(page.format(tolerance), tmp_path, slow=True)[0][0].agrees == agrees


def test_a_command_must_exit_as_the_page_says(tmp_path):
    run_text("```sh\nfemrel run missing.toml  # exit 2\n```\n", tmp_path)
    with pytest.raises(RuntimeError, match="exited with 2"):
        run_text("```sh\nfemrel run missing.toml\n```\n", tmp_path)
