"""The examples of the manual, the README, the notebook and the package's docstring run."""

import doctest
import json
import re
import shutil
from pathlib import Path

import pytest

import pathwise as pw

pytestmark = pytest.mark.filterwarnings("ignore::pathwise.PathwiseWarning")


@pytest.fixture
def examples(repository: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """A copy of the examples in the working folder, where a page may write files."""
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(repository / "examples", tmp_path / "examples")


@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_page(page: str, repository: Path, capsys: pytest.CaptureFixture[str]) -> None:
    """A block of text right after a block of Python is what that prints, with ... for anything."""
    text = (repository / page).read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert blocks
    names: dict[str, object] = {}
    for code, shown in blocks:
        exec(compile(code, page, "exec"), names)
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown or "...", printed, doctest.ELLIPSIS), (
            printed
        )


def test_notebook(examples: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(examples)
    names: dict[str, object] = {}
    for cell in json.loads((examples / "note.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert 80 < names["result"].price < 110
    assert len(names["result"].vegas) == names["fit"].quotes


def test_docstring() -> None:
    outcome = doctest.testmod(pw)
    assert outcome.attempted > 0 == outcome.failed
