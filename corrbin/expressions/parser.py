"""Parse an expression by precedence climbing, with the precedences of R's `?Syntax`.

A few spellings from Python that R has no use for are read too: `**`, `//` and `%`; `~` for `!`;
lists and tuples for `c()`; and patsy's `Q("name")`.
"""

from functools import lru_cache
from typing import NoReturn

from corrbin import limits
from corrbin.exceptions import ArgumentError
from corrbin.expressions.syntax import Call, Chain, Constant, Lambda, Name, Node, Prefix
from corrbin.expressions.tokens import Token, constant, tokenize

_TILDE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SPECIAL, _RANGE, _SIGN, _POWER = range(11)
_INFIX = {
    "~": _TILDE,
    **dict.fromkeys(("|", "||"), _OR),
    **dict.fromkeys(("&", "&&"), _AND),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), _SPECIAL),
    ":": _RANGE,
    **dict.fromkeys(("^", "**"), _POWER),
}
_PREFIX = {"!": _NOT, "-": _SIGN, "+": _SIGN, "~": _SIGN}
_ADVICE = {
    "=": "write == to compare",
    "<-": "nothing can be assigned; to compare with a negative number, put a space after <",
    "$": "name the column alone",
    "and": "write &",
    "or": "write |",
    "not": "write !",
    "in": "write %in% c(...)",
    "if": "use ifelse()",
    "else": "use ifelse()",
    **dict.fromkeys("\"'`", "the quotation is not closed"),
    **dict.fromkeys("“”‘’", "use straight quotation marks"),
}


@lru_cache(maxsize=128)
def parse(text: str) -> Node:
    """The tree of an expression, or of a formula."""
    limits.EXPRESSION_LENGTH.check(len(text))
    parser = _Parser(text)
    node = parser.expression(_TILDE)
    parser.expect("")
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokenize(text)
        self.position = 0
        self.nesting = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def accept(self, text: str) -> bool:
        if found := self.token.text == text:
            self.position += 1
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            self.refuse(f"{text} is missing" if self.token.kind == "end" else "")

    def refuse(self, advice: str = "") -> NoReturn:
        token, before = self.token, self.tokens[self.position - 1]
        if token.kind == "end":
            raise ArgumentError(f"it ends too soon{advice and ': '}{advice}")
        advice = advice or _ADVICE.get(token.text, "")
        if not advice and before.kind == "name" and token.kind in ("name", "number", "quoted"):
            advice = _ADVICE.get(before.text, "put a name that has spaces in `backticks`")
        raise ArgumentError(
            f"{token.text[:40]!r} is not expected at character {token.start + 1}"
            f"{advice and ': '}{advice}"
        )

    def expression(self, lowest: int) -> Node:
        """Read on for as long as the operators bind at least as tightly as `lowest`."""
        self.nesting += 1
        limits.EXPRESSION_DEPTH.check(self.nesting)
        node = self.operand()
        while (level := _INFIX.get(self.token.text, -1)) >= lowest:
            parts, operators = [node], list[str]()
            while _INFIX.get(self.token.text) == level:
                if operators and level == _COMPARISON:
                    self.refuse("join two comparisons with &")
                operators.append(self.token.text.replace("**", "^"))
                self.position += 1
                parts.append(self.expression(level if level == _POWER else level + 1))
            node = Chain(parts=tuple(parts), operators=tuple(operators))
        limits.EXPRESSION_DEPTH.check(node.depth)
        self.nesting -= 1
        return node

    def operand(self) -> Node:
        first = self.token
        if first.text in _PREFIX:
            self.position += 1
            return Prefix(parts=(self.expression(_PREFIX[first.text]),), operator=first.text)
        node = self.atom()
        while self.accept("["):
            node = self.call("[", "]", first, node)
        return node

    def atom(self) -> Node:
        token = self.token
        if self.accept("["):
            return self.call("c", "]", token)
        if self.accept("("):
            return self.call("(", ")", token)
        if token.kind in ("sign", "end"):
            self.refuse()
        self.position += 1
        if (value := constant(token)) is not None:
            return value
        name = token.text.strip("`")
        if not self.accept("("):
            return Name.of(name)
        call = self.call(name, ")", token)
        match call:
            case Call(function="Q", parts=(Constant(value=str(quoted)),)):
                return Name(name=quoted, text=quoted)
        return call

    def applied(self) -> Lambda:
        """Read `function(x) ...`, or a function's name, which is short for calling it."""
        keyword = self.token
        if keyword.kind not in ("name", "string") and keyword.text != "\\":
            self.refuse("FUN must be a function, such as sum or function(x) x[1]")
        self.position += 1
        if keyword.text not in ("function", "\\"):
            name = keyword.text.strip("\"'")
            call = Call(parts=(Name.of("x"),), function=name, keywords=("",), source=name)
            return Lambda("x", call, keyword.text)
        self.expect("(")
        if (parameter := self.token).kind != "name":
            self.refuse("the function takes one argument")
        self.position += 1
        self.expect(")")
        body = self.expression(_OR)
        return Lambda(parameter.text, body, f"{keyword.text}({parameter.text}) {body.text}")

    def call(self, function: str, closing: str, first: Token, *leading: Node) -> Call:
        """Read the arguments, up to the closing bracket."""
        parts, keywords = list(leading), [""] * len(leading)
        while self.token.text != closing or (function == "(" and not parts):
            keyword = ""
            named = self.token.kind in ("name", "quoted", "string") and function not in "(["
            if named and self.tokens[self.position + 1].text == "=":
                keyword = self.token.text.strip("`\"'")
                self.position += 2
            keywords.append(keyword)
            applied = keyword == "FUN" and function.rpartition("::")[2] == "ave"
            parts.append(self.applied() if applied else self.expression(_OR))
            if not self.accept(","):
                break
            if function == "(":
                function = "c"
        source = self.text[first.start : self.token.start + 1]
        self.expect(closing)
        call = Call(parts=tuple(parts), function=function, keywords=tuple(keywords), source=source)
        limits.EXPRESSION_DEPTH.check(call.depth)
        return call
