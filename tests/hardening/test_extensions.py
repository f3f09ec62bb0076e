"""Real calls into the raw extensions are repeated with one argument spoilt at a time."""

import contextlib
import inspect

import numpy as np
import pytest

from every_solver import JOBS
from strucchg import _core, _olg

REFUSALS = (TypeError, ValueError)


def entry_points():
    for name, item in vars(_core).items():
        if inspect.isbuiltin(item):
            yield _core, name
        elif inspect.isclass(item):
            for method in vars(item):
                if method == "__init__" or not method.startswith("_"):
                    yield item, method


def copies(arguments):
    return {key: x.copy() if isinstance(x, np.ndarray) else x for key, x in arguments.items()}


class Call:
    """Arguments are kept by position or by keyword."""

    def __init__(self, function, positional, keywords):
        self.function, self.arguments = function, copies(dict(enumerate(positional)) | keywords)

    def __call__(self, changes):
        arguments = copies(self.arguments) | changes
        positional = [arguments.pop(key) for key in list(arguments) if isinstance(key, int)]
        return self.function(*positional, **arguments)

    def arrays(self):
        return [(k, x) for k, x in self.arguments.items() if isinstance(x, np.ndarray) and x.size]


def recording(function, name, calls, constructs=None):
    def record(*positional, **keywords):
        if name not in calls:
            calls[name] = Call(constructs or function, positional[bool(constructs) :], keywords)
        return function(*positional, **keywords)

    return record


class RecordedObject:
    """Stands in for an object of _olg, whose classes cannot be patched."""

    def __init__(self, real, calls):
        self.real, self.calls = real, calls

    def __getattr__(self, name):
        found = getattr(self.real, name)
        if not callable(found):
            return found
        return unwrapping(recording(found, f"{type(self.real).__name__}.{name}", self.calls))


def unwrapping(function):
    return lambda *given, **named: function(
        *(x.real if isinstance(x, RecordedObject) else x for x in given), **named
    )


@pytest.fixture(scope="module")
def calls():
    """The first call of each function and method, over all the solvers."""
    calls = {}
    with pytest.MonkeyPatch.context() as patch:
        for owner, name in list(entry_points()):
            constructs = owner if name == "__init__" else None
            label = f"{owner.__name__}.{name}"
            patch.setattr(owner, name, recording(getattr(owner, name), label, calls, constructs))
        for name in ("Preferences", "Households", "Markets", "Factors"):
            make = unwrapping(recording(getattr(_olg, name), name, calls))
            patch.setattr(_olg, name, lambda *x, make=make: RecordedObject(make(*x), calls))
        for job in JOBS.values():
            job()()
    return calls


def accepted(calls, spoil):
    """The array arguments that are not refused when spoilt."""
    found = set()
    for name, call in calls.items():
        for key, array in call.arrays():
            with contextlib.suppress(*REFUSALS):
                call({key: spoil(array)})
                found.add((name, key))
    return sorted(found, key=str)


def test_the_calls_reach_every_class(calls):
    classes = {n for m in (_core, _olg) for n, item in vars(m).items() if inspect.isclass(item)}
    assert classes <= {name.split(".")[0] for name in calls}
    assert len(accepted(calls, np.copy)) == sum(len(call.arrays()) for call in calls.values())


@pytest.mark.filterwarnings("error::numpy.exceptions.ComplexWarning")
@pytest.mark.parametrize("kind", [complex, str])
def test_wrong_types_are_refused(calls, kind):
    assert accepted(calls, lambda array: array.astype(kind)) == []


@pytest.mark.parametrize(
    "spoil",
    [lambda x: np.stack([x, x], axis=-1), lambda x: np.asarray(x.flat[0])],
    ids=["one more dimension", "no dimension"],
)
def test_wrong_dimensions_are_refused(calls, spoil):
    assert accepted(calls, spoil) == []


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("part", [slice(0), slice(1), slice(-1)], ids=["none", "one", "one less"])
def test_short_arrays_are_never_overrun(calls, axis, part):
    """Some lengths are free, such as that of the draws; `make sanitize` watches those calls."""
    free = accepted(calls, lambda x: x.take(range(x.shape[axis])[part], axis=axis))
    assert len(free) < sum(len(call.arrays()) for call in calls.values())


def numbers(result):
    if isinstance(result, tuple):
        return np.concatenate([numbers(item) for item in result])
    return np.ravel(result) if isinstance(result, np.ndarray | float) else np.empty(0)


def test_strides_are_refused_or_followed(calls):
    for name, call in calls.items():
        for key, array in call.arrays():
            if name == "CoefficientSearch.advance":  # No two calls of it give the same result.
                continue
            spaced = np.stack([array, np.full_like(array, 77)], axis=-1)[..., 0]
            with contextlib.suppress(*REFUSALS):
                found, expected = numbers(call({key: spaced})), numbers(call({}))
                # Some objects start from their last result, which moves the last digits.
                np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9, err_msg=name)


def test_none_in_place_of_an_argument_is_no_crash(calls):
    for name, call in calls.items():
        for key, value in call.arguments.items():
            if type(value).__module__.startswith("strucchg._"):
                # A Dependence is only a record, which PathSetting checks.
                optional = name.startswith("Dependence") or (
                    name.endswith(".shoot") and key not in (0, "step")
                )
                with contextlib.suppress(*REFUSALS):
                    call({key: None})
                    assert optional, (name, key)
