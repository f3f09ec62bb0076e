"""The MATLAB functions that we evaluate, and those that we know to be harmless."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from strucchg.modfile._keywords import words
from strucchg.modfile._matlab import values
from strucchg.modfile._matlab.values import (
    EMPTY,
    Matrix,
    Unevaluable,
    check_size,
    is_cell,
    matrix,
    numbers,
    real,
    scalar,
    shape_of,
    whole,
)

# Statements that only show or write something.
DISPLAY = words(
    """disp display fprintf printf puts fputs fdisp fflush skipline warning format clc close more
    echo diary tic toc pause beep figure subplot plot plot3 semilogx semilogy loglog bar barh area
    stairs stem scatter hist histogram surf mesh contour fill patch line xline yline hline vline
    title sgtitle suptitle xlabel ylabel zlabel legend axis axes xlim ylim zlim xticks yticks
    xticklabels yticklabels grid box hold text annotation colormap colorbar set clf cla shg drawnow
    print saveas savefig orient exportgraphics yyaxis plotyy tiledlayout nexttile linkaxes view
    save csvwrite dlmwrite xlswrite writematrix writetable fclose mkdir who whos dbstop addpath
    pkg graphics_toolkit rng set_dynare_seed dynare_version dyntable dyn_latex_table dyn_figure
    dyn_saveas model_diagnostics model_info write_latex_definitions write_latex_parameter_table
    write_latex_prior_table collect_latex_files print_info rplot resid check profile dprintf
    errorbar contourf imagesc quiver pie rectangle refline xtickangle ytickformat datetick
    subtitle camlight shading hgexport openfig movegui uistack writecell"""
)
# Functions that change nothing, but whose values we do not compute.
OPAQUE = DISPLAY | words(
    """rand randn randi randperm normrnd unifrnd clock cputime etime now date datestr gca gcf get
    fopen stdout stderr isoctave matlab_ver_less_than octave_ver_less_than user_has_matlab_license
    user_has_octave_forge_package ver version ispc isunix ismac pwd filesep fullfile exist isfile
    dseries dates table array2table mat2str strcat strvcat strrep strsplit strjoin regexprep upper
    lower blanks newline num2cell cell2mat fieldnames optimset optimoptions eig roots polyfit
    unique setdiff union intersect cov corr corrcoef chol rank det nanmean nansum nanmax nanmin
    cellfun bsxfun trapz cumtrapz gradient quantile prctile cat cummax cummin sortrows pinv expm
    toeplitz tril triu sparse spy ndims isfield isnumeric ischar iscell isstruct isreal isscalar
    isvector strfind findstr regexp contains startsWith endsWith strncmp string str2double strtok
    cell2table struct2table struct2cell rmfield getfield setfield datetime datenum fileparts dir
    tempname cellofchararraymaxlength sample_hp_filter hpfilter lines jet parula gray
    trace meshgrid ndgrid spline pchip conv imag complex i j squeeze permute nargin mfilename
    csvread dlmread xlsread readmatrix readtable importdata load
    get_mean get_shock_stderr_by_name"""
)


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: Matrix) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return function


_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "power": ".^"}
_erfc = np.vectorize(math.erfc, otypes=[float])
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in words(
            """exp log log10 log2 log1p expm1 sqrt cbrt sign floor ceil sin cos tan sinh cosh tanh
            isnan isinf isfinite abs"""
        )
    },
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "fix": np.trunc,
    "not": np.logical_not,
    "logical": lambda x: x != 0,
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": _erfc,
    "gamma": _special("gamma"),
    "gammaln": _special("gammaln"),
    **dict.fromkeys(("real", "double", "full"), lambda x: x),
}


def _remainder(x: Matrix, y: Matrix, rounded: Callable[[Matrix], Matrix]) -> Matrix:
    """MATLAB takes a quotient within rounding of a whole number as whole: mod(0.3, 0.1) is 0."""
    quotient = x / y
    nearest = np.round(quotient)
    exact = (y != np.round(y)) & (
        np.abs(quotient - nearest) < np.finfo(float).eps * np.abs(nearest)
    )
    return np.where(exact, 0.0, x - y * rounded(quotient))


def _dimensions(*sizes: Any) -> tuple[int, int]:
    lengths = [max(whole(float(n)), 0) for size in sizes for n in numbers(size).flat] or [1]
    if len(lengths) > 2:
        raise Unevaluable("Arrays of more than two dimensions are not supported.")
    check_size(lengths[0], lengths[-1])
    return lengths[0], lengths[-1]


def _filled(value: float | bool, *sizes: Any) -> Any:
    return np.full(_dimensions(*sizes), value) if sizes else value


def _axis(x: Matrix, dimension: Any) -> int:
    if dimension is None:
        return int(x.shape[0] == 1)
    if whole(dimension) not in (1, 2):
        raise Unevaluable("The dimension must be 1 or 2.")
    return whole(dimension) - 1


def _reduce(function: Callable[..., Any], x: Any, dimension: Any = None) -> Any:
    array = numbers(x)
    if array.shape == (0, 0) and dimension is None:
        array = array.reshape(0, 1)
    return function(array, axis=_axis(array, dimension), keepdims=True)


def _along(function: Callable[..., Any], x: Any, dimension: Any = None) -> Any:
    return function(numbers(x), axis=_axis(numbers(x), dimension))


def _extreme(pairwise: np.ufunc, x: Any, y: Any = None, dimension: Any = None) -> Any:
    if y is not None and dimension is None:
        return real(pairwise, x, y)
    return _reduce(pairwise.reduce, x, dimension) if numbers(x).size else EMPTY


def _linspace(first: Any, last: Any, count: Any = 100.0) -> Matrix:
    check_size(scalar(count))
    if whole(count) == 1:
        return matrix(scalar(last))
    return np.linspace(scalar(first), scalar(last), whole(count))[None, :]


def _repmat(x: Any, *sizes: Any) -> Any:
    down, across = _dimensions(*sizes)
    check_size(down, across, *shape_of(x))
    return x * across if isinstance(x, str) and down == 1 else np.tile(matrix(x), (down, across))


def _reshape(x: Any, *sizes: Any) -> Matrix:
    lengths = [whole(float(n)) for size in sizes for n in numbers(size).ravel().tolist() or [-1]]
    rows, columns = lengths
    return matrix(x).reshape((rows, columns), order="F")


def _kron(a: Any, b: Any) -> Matrix:
    check_size(*shape_of(a), *shape_of(b))
    return np.kron(numbers(a), numbers(b))


def _diag(x: Any) -> Matrix:
    array = numbers(x)
    if 1 not in array.shape:
        return np.diag(array)[:, None]
    check_size(array.size, array.size)
    return np.diag(array.ravel())


def _find(x: Any, count: Any = None) -> Matrix:
    found = np.flatnonzero(numbers(x).ravel("F"))[: None if count is None else whole(count)] + 1.0
    return found[None, :] if shape_of(x)[0] == 1 else found[:, None]


def _norm(x: Any, order: Any = 2.0) -> float:
    array = numbers(x)
    check_size(min(array.shape) ** 2 * max(array.shape) / 100)
    power = math.inf if isinstance(order, str) and order.lower() == "inf" else scalar(order)
    return float(np.linalg.norm(array.ravel() if 1 in array.shape else array, power))


def _interp1(x: Any, y: Any, at: Any, method: Any = "linear") -> Matrix:
    grid = numbers(x).ravel()
    if not isinstance(method, str) or method != "linear" or not np.all(np.diff(grid) > 0):
        raise Unevaluable("interp1 is supported with linear interpolation on a rising grid.")
    return np.interp(numbers(at), grid, numbers(y).ravel(), np.nan, np.nan)


def texts(value: Any) -> list[str]:
    items = value.ravel("F").tolist() if is_cell(value) else [value]
    if not all(isinstance(item, str) for item in items):
        raise Unevaluable("Expected text, or a cell array of texts.")
    return items


def _char(value: Any) -> str:
    if len(texts(value)) != 1:
        raise Unevaluable("Matrices of characters are not supported.")
    return texts(value)[0]


def _each_text(value: Any, function: Callable[[str], Any], dtype: type) -> Any:
    if isinstance(value, str):
        return function(value)
    results = [function(text) for text in texts(value)]
    return np.array(results, dtype=dtype).reshape(value.shape, order="F")


def _strcmp(fold: Callable[[str], str], a: Any, b: Any) -> Any:
    many, one = (b, a) if isinstance(a, str) else (a, b)
    (wanted,) = texts(one)
    return _each_text(many, lambda text: fold(text) == fold(wanted), bool)


def _strmatch(wanted: Any, among: Any, exact: Any = None) -> Matrix:
    (start,) = texts(wanted)
    matches = str.startswith if exact is None else str.__eq__
    return _find(np.array([matches(text, start) for text in texts(among)])[:, None]).reshape(-1, 1)


def _ismember(items: Any, among: Any) -> Any:
    if isinstance(items, str) or is_cell(items):
        return _each_text(items, set(texts(among)).__contains__, bool)
    return np.isin(numbers(items), numbers(among))


def _isequal(a: Any, b: Any) -> bool:
    if isinstance(a, str) and isinstance(b, str):
        return a == b
    return np.array_equal(numbers(a), numbers(b))


def _sprintf(template: Any, *arguments: Any) -> str:
    """Enough of sprintf to build names: %s for text and %d for whole numbers."""
    pieces = re.split(r"(%[sdiu])", texts(template)[0])
    if len(pieces) != 2 * len(arguments) + 1 or re.search(r"[%\\]", "".join(pieces[::2])):
        raise Unevaluable("sprintf is supported with one %s or %d for each argument.")
    pieces[1::2] = [
        texts(argument)[0] if form == "%s" else str(whole(argument))
        for form, argument in zip(pieces[1::2], arguments, strict=True)
    ]
    check_size(sum(map(len, pieces)))
    return "".join(pieces)


def _struct(*pairs: Any) -> dict[str, Any]:
    if any(map(is_cell, pairs)):
        raise Unevaluable("Arrays of structures are not supported.")
    return {texts(name)[0]: value for name, value in zip(pairs[::2], pairs[1::2], strict=True)}


def _cell(*sizes: Any) -> Matrix:
    result = np.empty(_dimensions(*sizes), dtype=object)
    result.fill(EMPTY)
    return result


def _size(x: Any, dimension: Any = None) -> Any:
    if dimension is None:
        return np.array([shape_of(x)], dtype=float)
    return float(shape_of(x)[_axis(EMPTY, dimension)])


def _filter(b: Any, a: Any, x: Any) -> Any:
    from scipy.signal import lfilter

    check_size(numbers(x).size * (numbers(a).size + numbers(b).size) / 100)
    return _along(partial(lfilter, numbers(b).ravel(), numbers(a).ravel()), x)


def _sorted(x: Any, direction: Any = "ascend") -> tuple[Matrix, Matrix]:
    array = numbers(x)
    if texts(direction) not in (["ascend"], ["descend"]) or np.isnan(array).any():
        raise Unevaluable("sort is supported with 'ascend' or 'descend', and without NaN.")
    axis = _axis(array, None)
    order = np.argsort(array if direction == "ascend" else -array, axis, kind="stable")
    return np.take_along_axis(array, order, axis), order + 1.0


def _spread(function: Callable[..., Any], x: Any) -> Any:
    return _reduce(partial(function, ddof=int(max(shape_of(x)) > 1)), x)


def _polyval(coefficients: Any, x: Any) -> Matrix:
    check_size(numbers(coefficients).size * max(numbers(x).size / 100, 100))
    return np.asarray(np.polyval(numbers(coefficients).ravel(), numbers(x)))


def _circshift(x: Any, count: Any) -> Matrix:
    return np.roll(matrix(x), whole(count), _axis(matrix(x), None))


def _located(function: Callable[..., Any], x: Any) -> tuple[Matrix, Matrix]:
    """An extreme, and the first place where it stands."""
    place = _reduce(function, x)
    return np.take_along_axis(numbers(x), place, _axis(numbers(x), None)), place + 1.0


def _member_and_place(item: Any, among: Any) -> tuple[Any, Any]:
    names = texts(among)
    place = _each_text(item, lambda text: names.index(text) + 1.0 if text in names else 0.0, float)
    return place > 0, place


def _elementwise(function: Callable[..., Any]) -> Callable[[Any], Matrix]:
    return lambda x: real(function, x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_reduce, getattr(np, name)) for name in words("sum prod mean median any all")},
    **{name: partial(_spread, getattr(np, name)) for name in ("std", "var")},
    **{name: partial(_along, getattr(np, name)) for name in ("cumsum", "cumprod")},
    **dict.fromkeys(("nan", "NaN"), partial(_filled, math.nan)),
    **dict.fromkeys(("inf", "Inf"), partial(_filled, math.inf)),
    **dict.fromkeys(("num2str", "int2str"), lambda x: x if isinstance(x, str) else str(whole(x))),
    "ones": partial(_filled, 1.0),
    "zeros": partial(_filled, 0.0),
    "true": partial(_filled, True),
    "false": partial(_filled, False),
    "pi": lambda: math.pi,
    "e": lambda: math.e,
    "eps": lambda: math.ulp(1.0),
    "max": partial(_extreme, np.fmax),
    "min": partial(_extreme, np.fmin),
    "mod": lambda x, y: real(lambda a, b: np.where(b == 0, a, _remainder(a, b, np.floor)), x, y),
    "rem": lambda x, y: real(lambda a, b: _remainder(a, b, np.trunc), x, y),
    **{name: partial(values.combine, sign) for name, sign in _OPERATORS.items()},
    "nthroot": lambda x, n: values.combine(".^", x, 1 / scalar(n)),
    "normcdf": lambda x, mean=0.0, sd=1.0: real(
        lambda x, m, s: _erfc((m - x) / s / math.sqrt(2)) / 2, x, mean, sd
    ),
    "normpdf": lambda x, mean=0.0, sd=1.0: real(
        lambda x, m, s: np.exp(-(((x - m) / s) ** 2) / 2) / (s * math.sqrt(2 * math.pi)),
        x,
        mean,
        sd,
    ),
    "norminv": lambda p, mean=0.0, sd=1.0: real(
        lambda p, m, s: m + s * _special("ndtri")(p), p, mean, sd
    ),
    "eye": lambda *sizes: np.eye(*_dimensions(*sizes)),
    "linspace": _linspace,
    "logspace": lambda first, last, count=50.0: 10.0 ** _linspace(first, last, count),
    "repmat": _repmat,
    "reshape": _reshape,
    "kron": _kron,
    "diag": _diag,
    "inv": lambda x: values.combine("\\", x, np.eye(_dimensions(_size(x, 1.0))[0])),
    "transpose": lambda x: matrix(x).T,
    "flipud": lambda x: matrix(x)[::-1],
    "fliplr": lambda x: matrix(x)[:, ::-1],
    "flip": partial(_along, np.flip),
    "diff": lambda x: _along(np.diff, x),
    "horzcat": lambda *parts: values.concatenate(parts, 1),
    "vertcat": lambda *parts: values.concatenate(parts, 0),
    "sort": lambda *arguments: _sorted(*arguments)[0],
    "circshift": _circshift,
    "polyval": _polyval,
    "find": _find,
    "norm": _norm,
    "interp1": _interp1,
    "filter": _filter,
    "size": _size,
    "rows": lambda x: float(shape_of(x)[0]),
    "columns": lambda x: float(shape_of(x)[1]),
    "numel": lambda x: float(math.prod(shape_of(x))),
    "length": lambda x: float(max(shape_of(x)) if min(shape_of(x)) else 0),
    "isempty": lambda x: 0 in shape_of(x),
    "isequal": _isequal,
    "ismember": _ismember,
    "strcmp": partial(_strcmp, str),
    "strcmpi": partial(_strcmp, str.lower),
    "strmatch": _strmatch,
    "deblank": lambda x: _each_text(x, str.rstrip, object),
    "strtrim": lambda x: _each_text(x, str.strip, object),
    "cellstr": lambda x: x if is_cell(x) else values.cell(texts(x)),
    "char": _char,
    "sprintf": _sprintf,
    "struct": _struct,
    "cell": _cell,
}
# The calls that give several results, as in [peak, date] = max(y).
WITH_SEVERAL_RESULTS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "size": lambda x: tuple(map(float, shape_of(x))),
    "max": partial(_located, np.nanargmax),
    "min": partial(_located, np.nanargmin),
    "sort": _sorted,
    "ismember": _member_and_place,
    "deal": lambda *items: items,
}
