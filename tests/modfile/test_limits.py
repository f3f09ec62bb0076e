"""Files as people save them, and files past the limits."""

import codecs
import os

import pytest
from numpy.testing import assert_allclose

import strucchg as sc

SAMPLE = """var y (long_name='d\u00e9p\u00f4t'); // \u00e9t\u00e9
@#define half = 0.5
v = [1 ...
     2];
model; % comment
y = @{half}*y(-1) + 1;
end;
initval; y = v(2) + 2; end;
simul(periods=2);"""
MODEL = "var y; model; y = 0.5*y(-1); end;\n"
SOLVE = "\nsimul(periods=2);"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "latin-1"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends(tmp_path, mark, encoding, line_end):
    text = SAMPLE + {"cp1252": "// \u20ac \u2026 x", "latin-1": "// \x85 \x81 x"}.get(encoding, "")
    (tmp_path / "a.mod").write_bytes(mark + text.replace("\n", line_end).encode(encoding))
    assert_allclose(sc.read_mod(tmp_path / "a.mod").solve()["y"], [3, 2.5])
    broken = text.replace("+ 1;", "+ z;").replace("\n", line_end)
    (tmp_path / "a.mod").write_bytes(mark + broken.encode(encoding))
    with pytest.raises(sc.ModelError, match=r"a\.mod:6:21: 'z'"):
        sc.read_mod(tmp_path / "a.mod")


def test_only_regular_text_files_are_read(read, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "large").write_bytes(b" " * 16_000_001)
    for name, words in (("pipe", "regular"), ("binary", "not a text"), ("large", "limit")):
        with pytest.raises(sc.DataError, match=words):
            sc.read_mod(tmp_path / name)
        with pytest.raises(sc.ModelError, match=words):
            read(f'@#include "{name}"')
    with pytest.raises(sc.ModelError, match="regular"):
        read(MODEL + "initval_file(datafile='pipe.csv');".replace("pipe.csv", "./") + SOLVE)


def doubling(start, step, times=60):
    return f"@#define a = {start}\n@#for i in 1:{times}\n@#define a = {step}\n@#endfor\n@{{a}}"


QUICK = {
    "itself": '@#include "model.mod"',
    "range": "@#for i in 1:1e12\n@#endfor",
    "string": doubling('"x"', "a + a"),
    "array": doubling("[1]", "a + a"),
    "product": "@{(1:100)^9}",
    "recursion": "@#define f(x) = f(x + 1)\n@{f(1)}",
    "text": "@#for i in 1:100000\n" + "x" * 1000 + "\n@#endfor",
    "directives": "@#if 1\n" * 100 + "@#endif\n" * 100,
    "nesting": "var y; model; y = " + "exp(" * 5000 + "1" + ")" * 5000 + "; end;",
    "signs": "var y; model; y = " + "-" * 5000 + "1; end;",
    "blocks": MODEL + "if 1\n" * 100 + "end\n" * 100,
    "lag": "var y; model; y = y(-100000000); end;",
    "periods": MODEL + "simul(periods=2000000000);",
    "zeros": MODEL + "x = zeros(1e6);",
    "colon": MODEL + "x = 1:1e15;",
    "index": MODEL + "x(1e12) = 1;",
    "outer": MODEL + "x = (1:1e5)'*(1:1e5);",
    "growth": MODEL + "x = 1; while 1, x = [x x]; end",
    "stored": MODEL + "".join(f"x{i} = zeros(3000);" for i in range(50)),
}
LONG = {
    "loops": "@#for i in 1:9999\n@#for j in 1:9999\n@#for k in 1:9999\n" + "@#endfor\n" * 3,
    "shared": doubling("[1]", "[a, a]"),
    "branching": "@#define f(x) = x < 1 || (f(x - 1) && f(x - 1))\n@{f(40)}",
    "tokens": "var y; model; y = " + "1+" * 3_000_000 + "1; end;",
    "forever": MODEL + "while 1, end",
    "cells": MODEL + "x.a = 1; while 1, x.a = x; x.b = x; end",
    "work": MODEL + "while 1, x = ones(2000) + 1; end",
    "solves": MODEL + "while 1\nsimul(periods=2);\nend",
}


@pytest.mark.parametrize(
    "text",
    [pytest.param(text, id=name) for name, text in QUICK.items()]
    + [pytest.param(text, id=name, marks=pytest.mark.slow) for name, text in LONG.items()],
)
def test_past_a_limit_a_file_is_refused(read, text):
    with pytest.raises(sc.ModelError, match=r"limit|too deeply"):
        read(text + SOLVE).solve_all()


def test_long_sums_and_parentheses_are_no_nesting(read):
    total = "(" * 3000 + "1" + "".join(" + 1)" for _ in range(3000))
    chained = "".join(f"# m{i + 1} = m{i} + m{i} - m{i};" for i in range(2000))
    text = f"var y; parameters a; a = {total}; model; # m0 = a; {chained} y = {total} + m2000; end;"
    assert read(text + SOLVE).solve()["y"][0] == 6002
