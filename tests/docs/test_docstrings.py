"""The docstrings' examples run, and the public functions and classes are fully documented."""

import doctest
import inspect
import pkgutil
import re

import pytest
from oracles import ROOT

PACKAGE = "techsched_gym"
PUBLIC_PACKAGES = [
    PACKAGE,
    *(f"{PACKAGE}.{name}" for name in ("agents", "benchmark", "service", "studies")),
]
IN_THE_REFERENCE = [
    name
    for page in sorted(ROOT.glob("docs/api/*.md"))
    for name in re.findall(r"^::: (\S+)", page.read_text(encoding="utf-8"), re.MULTILINE)
]


def count_examples():
    """Returns the number of `>>>` lines in each module that has any, without importing it."""
    counts = {}
    for folder in (PACKAGE, "agents", "train"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            if prompts := re.findall(r"^ *>>> ", path.read_text(encoding="utf-8"), re.M):
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
                name = name.removesuffix(".__init__")
                counts[name if folder == PACKAGE else f"{PACKAGE}.{name}"] = len(prompts)
    return counts


EXAMPLE_COUNTS = count_examples()


def load(name):
    if name.startswith(f"{PACKAGE}.train."):
        pytest.importorskip("stable_baselines3")
    return pkgutil.resolve_name(name)


def described_arguments(item, headings="Args|Keyword Args|Attributes"):
    """Returns the names that have an entry under these headings, with any stars."""
    sections = re.findall(rf"^(?:{headings}):\n((?: .*\n?)+)", inspect.getdoc(item), re.M)
    return re.findall(r"^    (\**\w+): +\S", "\n".join(sections), re.M)


def undescribed_arguments(item):
    """Returns the arguments in the shown signature that the docstring does not explain.

    `show_keywords` lists keys in place of `**keywords`, and the entry for that must name each, or
    name just one other item of the reference, which describes them.
    """
    described = ["self", *(name.lstrip("*") for name in described_arguments(item))]
    for entry in re.findall(r"^    \*\*\w+: (.*(?:\n {8}.*)*)", inspect.getdoc(item), re.M):
        named = re.findall(r"`(\w+)`", entry)
        others = [name for name in IN_THE_REFERENCE if name.rpartition(".")[2] in named]
        described += named + (described_arguments(load(others[0])) if len(others) == 1 else [])
    if getattr(item, "_is_protocol", False):  # Python gives it `*args` and `**kwargs`.
        described += re.findall(r"`\*+(\w+)`", inspect.getdoc(item))
    arguments = inspect.signature(item).parameters
    return [name for name in arguments if name not in described and name[0] != "_"]


def has_result(function):
    return inspect.signature(function).return_annotation not in (None, "None")


def method_gaps(cls):
    """Yields what the docstrings of the class's own public methods leave out.

    A short method may name its arguments in a sentence, and begin with "Returns". A method that
    overrides another only needs to have or inherit a docstring.
    """
    for name in vars(cls):
        method = getattr(cls, name, None)
        if name[0] == "_" or not inspect.isroutine(method):
            continue
        docstring = inspect.getdoc(method)
        if not docstring:
            yield f"{name}()"
        elif not any(hasattr(base, name) for base in cls.__bases__):
            for argument in undescribed_arguments(method):
                if f"`{argument}`" not in docstring:
                    yield f"{argument} in {name}()"
            if has_result(method) and not re.search(r"\b[Rr]eturns\b", docstring):
                yield f"the result of {name}()"


@pytest.mark.parametrize("name", EXAMPLE_COUNTS)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(load(f"{name}:"), verbose=False)
    assert not failed
    assert attempted == EXAMPLE_COUNTS[name], "Each example must run exactly once."


@pytest.mark.parametrize("package", PUBLIC_PACKAGES)
def test_every_exported_function_and_class_is_in_the_reference(package):
    module = load(package)
    exported = [name for name in module.__all__ if callable(getattr(module, name))]
    assert exported
    assert {f"{package}.{name}" for name in exported} <= set(IN_THE_REFERENCE)


@pytest.mark.parametrize("name", IN_THE_REFERENCE)
def test_a_public_docstring_has_the_arguments_the_result_and_an_example(name):
    item = load(name)
    docstring = inspect.cleandoc(item.__doc__)
    missing = undescribed_arguments(item)
    if inspect.isclass(item):
        missing += method_gaps(item)
    elif has_result(item) and "\nReturns:\n" not in docstring:
        missing.append("its result under 'Returns:'")
    # Under the heading "Example:", the site would show the code as prose.
    if not re.search(r"^Examples:\n(?: .*\n|\n)*? +>>> ", docstring, re.M):
        missing.append("a doctest under 'Examples:'")
    assert not missing, f"{name} does not document {', '.join(missing)}."


@pytest.mark.parametrize("name", IN_THE_REFERENCE)
def test_a_public_docstring_describes_only_real_arguments(name):
    item = load(name)
    described = {one for one in described_arguments(item, "Args") if one[0] != "*"}
    assert described <= set(inspect.signature(item).parameters)
