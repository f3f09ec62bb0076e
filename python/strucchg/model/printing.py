"""Expressions as plain text and as LaTeX."""

from __future__ import annotations

import re
from dataclasses import dataclass

from strucchg._latex import latex_text
from strucchg.model.expression import SYMBOLS, Expression, walk

# Shared subexpressions can make the text exponentially longer than the formula.
_LONGEST = 20_000
_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_INFIX = {
    "less": (_COMPARISON, " < ", " < "),
    "less_equal": (_COMPARISON, " <= ", r" \le "),
    "unequal": (_COMPARISON, " != ", r" \ne "),
    "equal": (_COMPARISON, " == ", " = "),
    "add": (_SUM, " + ", " + "),
    "sub": (_SUM, " - ", " - "),
    "mul": (_PRODUCT, "*", r"\,"),
    "div": (_PRODUCT, "/", ""),
    "pow": (_POWER, "^", ""),
}
_GREEK = frozenset(
    re.findall(
        r"\w+",
        """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
        upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
    )
)


@dataclass(frozen=True)
class _Piece:
    text: str
    binding: int = _ATOM

    def within(self, binding: int, brackets: str) -> str:
        return self.text if self.binding >= binding else brackets % self.text


def as_text(expression: Expression) -> str:
    """Write an expression in Dynare's notation."""
    return _write(expression, latex=False)


def as_latex(expression: Expression) -> str:
    """Write an expression as LaTeX mathematics, with time subscripts."""
    return _write(expression, latex=True)


def latex_symbol(name: str, shift: int | None = None) -> str:
    """Write ``omega_a`` as a Greek letter with a subscript, dated if `shift` is given."""
    stem, *subscripts = map(_latex_word, [part for part in name.split("_") if part] or [name])
    if shift is not None:
        subscripts.append(f"t{shift:+d}" if shift else "t")
    return f"{stem}_{{{','.join(subscripts)}}}" if subscripts else stem


def _latex_word(word: str) -> str:
    if word in _GREEK:
        return f"{{\\{word}}}"
    return latex_text(word) if len(word) == 1 else rf"\mathit{{{latex_text(word)}}}"


def _write(expression: Expression, latex: bool) -> str:
    pieces: dict[int, _Piece] = {}
    for node in walk([expression]):
        args = [pieces[id(arg)] for arg in node.args]
        piece = _latex_piece(node, args) if latex else _text_piece(node, args)
        if len(piece.text) > _LONGEST:
            piece = _Piece(r"\cdots" if latex else "...")
        pieces[id(node)] = piece
    return pieces[id(expression)].text


def _infix(op: str, args: list[_Piece], symbol: str, brackets: str) -> _Piece:
    binding = _INFIX[op][0]
    left = args[0].within(binding + (binding in (_COMPARISON, _POWER)), brackets)
    right = args[1].within(binding + (op not in ("add", "mul")), brackets)
    return _Piece(left + symbol + (brackets % right if right.startswith("-") else right), binding)


def _arguments(node: Expression, args: list[_Piece]) -> str:
    texts = [arg.text for arg in args]
    if node.op in ("ces", "power_mean"):
        half = len(texts) // 2
        texts = [f"[{', '.join(texts[:half])}]", f"[{', '.join(texts[half:-1])}]", texts[-1]]
    return ", ".join(texts)


def _text_piece(node: Expression, args: list[_Piece]) -> _Piece:
    match node.op:
        case "constant":
            return _Piece(f"{node.data:.15g}", _SIGN if node.data < 0 else _ATOM)
        case "time":
            return _Piece("t")
        case op if op in SYMBOLS:
            return _Piece(node.data)
        case "shift":
            return _Piece(f"{args[0].within(_ATOM, '(%s)')}({node.data:+d})")
        case "neg":
            return _Piece("-" + args[0].within(_POWER, "(%s)"), _SIGN)
        case op if op in _INFIX:
            return _infix(op, args, _INFIX[op][1], "(%s)")
    return _Piece(f"{'E' if node.op == 'expectation' else node.op}({_arguments(node, args)})")


def _latex_piece(node: Expression, args: list[_Piece]) -> _Piece:
    brackets = r"\left(%s\right)"
    texts = [arg.text for arg in args]
    match node.op:
        case "constant":
            text = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", f"{node.data:.15g}")
            binding = _PRODUCT if "cdot" in text else _SIGN if node.data < 0 else _ATOM
            return _Piece(text.replace("inf", r"\infty"), binding)
        case "time":
            return _Piece("t")
        case op if op in SYMBOLS:
            return _Piece(latex_symbol(node.data, None if op == "parameter" else 0))
        case "shift" if node.args[0].op in SYMBOLS - {"parameter"}:
            return _Piece(latex_symbol(node.args[0].data, node.data))
        case "shift":
            return _Piece(rf"\left[{texts[0]}\right]_{{t \to t{node.data:+d}}}")
        case "neg":
            return _Piece("-" + args[0].within(_POWER, brackets), _SIGN)
        case "div":
            return _Piece(rf"\frac{{{texts[0]}}}{{{texts[1]}}}", _POWER)
        case "pow":
            return _Piece(f"{args[0].within(_ATOM, brackets)}^{{{texts[1]}}}", _POWER)
        case "mul" if texts[1][0].isdigit():
            return _infix("mul", args, r" \cdot ", brackets)
        case op if op in _INFIX:
            return _infix(op, args, _INFIX[op][2], brackets)
        case "dot" if node.args[0].op in SYMBOLS:
            return _Piece(rf"\dot{{{latex_symbol(node.args[0].data)}}}_{{t}}")
        case "dot":
            return _Piece(r"\frac{d}{dt}" + brackets % texts[0], _PRODUCT)
        case "sqrt":
            return _Piece(rf"\sqrt{{{texts[0]}}}")
        case "abs":
            return _Piece(rf"\left|{texts[0]}\right|")
        case "expectation":
            return _Piece(rf"\mathbb{{E}}_t\left[{texts[0]}\right]")
    return _Piece(rf"\operatorname{{{latex_text(node.op)}}}" + brackets % _arguments(node, args))
