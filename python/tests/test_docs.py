import doctest

from problems import REPOSITORY

import burgers


def test_the_manual_is_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(REPOSITORY / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert failed == 0
    assert attempted > 20


def test_getting_started_is_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = REPOSITORY / "docs/getting-started.md"
    problem = page.read_text(encoding="utf-8").split("```")[1].removeprefix("text")
    (tmp_path / "hump.pde").write_text(problem, encoding="utf-8")
    assert tuple(doctest.testfile(str(page), module_relative=False, encoding="utf-8")) == (0, 4)


def test_the_example_in_the_package_is_true():
    assert tuple(doctest.testmod(burgers)) == (0, 3)
