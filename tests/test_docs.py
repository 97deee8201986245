"""The Python shown in the README and the manual runs, and prints what is shown after it.

A page is one program. A `text` fence straight after a `python` fence is that fence's output, in
which `...` stands for anything. A fence of `>>>` lines is a doctest. The tutorials' `code-cell`
fences run too.
"""

import contextlib
import doctest
import io
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
FENCE = re.compile(
    r"^```(?:python|py|pycon|\{code-cell\} ipython3)\n(?::tags:[^\n]*\n)?"
    r"(?P<code>.*?)^```$(?:\s*^```text\n(?P<shown>.*?)^```$)?",
    re.DOTALL | re.MULTILINE,
)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+\.\w+)(?:#[^)]*)?\)")


def page_name(path):
    return path.relative_to(ROOT).as_posix()


def run_page(text, name):
    namespace = {"__name__": "page"}
    for fence in FENCE.finditer(text):
        code, line = fence["code"], text.count("\n", 0, fence.start("code"))
        if code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, namespace, name, name, line)
            failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
            assert not failed, f"{name}:{line} shows other output"
            namespace = test.globs
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile("\n" * line + code, name, "exec"), namespace)
        if fence["shown"] is not None:
            same = doctest.OutputChecker().check_output(fence["shown"], printed.getvalue(), FLAGS)
            assert same, f"{name}:{line} shows other output than\n{printed.getvalue()}"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text(encoding="utf-8"), str(page))


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    targets = LINK.findall(page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_tutorial_cells_are_run():
    with pytest.raises(ZeroDivisionError):
        run_page("```{code-cell} ipython3\n:tags: [remove-cell]\n\n1 / 0\n```\n", "page")


def test_readme_shows_its_output():
    assert any(fence["shown"] for fence in FENCE.finditer(PAGES[0].read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "last", ["```python\nprint(x)\n```\n\n```text\n{}\n```\n", "```pycon\n>>> x\n{}\n```\n"]
)
def test_stale_output_is_caught(last):
    page = "```python\nx = 2\n```\nSome prose.\n" + last
    run_page(page.format(2), "page")
    with pytest.raises(AssertionError, match="other output"):
        run_page(page.format(3), "page")
