import doctest

from problems import REPOSITORY

import burgers


def test_the_manual_is_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(REPOSITORY / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert failed == 0
    assert attempted > 20


def test_the_example_in_the_package_is_true():
    assert tuple(doctest.testmod(burgers)) == (0, 3)
