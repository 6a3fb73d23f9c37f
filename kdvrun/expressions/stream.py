"""A position in the tokens of an expression, and the errors that quote the text around it."""

from typing import NoReturn

from kdvrun.expressions.tokens import ParseError, Token, tokenize

CLOSING_BRACKET = {"(": ")", "[": "]"}


class CommaError(ParseError):
    """An error that would go away if the commas were decimal commas."""


class TokenStream:
    """Hands out tokens one by one. `last` has just been taken, and `next` is still to come."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._tokens = tokenize(text)
        self._index = 0
        self.next = self._tokens[0]
        self.last = self._tokens[-1]  # the `end`, until something has been taken

    def take(self) -> Token:
        """Move on by one token, and return it. The `end` can be taken again and again."""
        self.last = self.next
        if self.next.kind != "end":
            self._index += 1
            self.next = self._tokens[self._index]
        return self.last

    def take_signs(self) -> bool:
        """Move past any run of + and -. True if together they make a minus."""
        negative = False
        while self.next.kind in ("+", "-"):
            if self.take().kind == "-":
                negative = not negative
        return negative

    def take_closing(self, opener: Token) -> None:
        """Move past the bracket that closes `opener`, which must come next."""
        if self.next.kind == "end":
            raise ParseError(opener.start, f"{opener.kind!r} is never closed")
        if self.next.kind != CLOSING_BRACKET[opener.kind]:
            self.refuse_next()
        self.take()

    def since(self, start: int) -> str:
        """The text from a character to the end of the last token taken."""
        return self.text[start : self.last.end]

    def quoted(self, token: Token) -> str:
        """A token's text, shortened and in quotes for a message."""
        end = max(token.end, token.start + 1)  # the ^ that x² implies has no text of its own
        word = self.text[token.start : end]
        return repr(word if len(word) <= 40 else word[:37] + "...")

    def refuse_next(self) -> NoReturn:
        """Refuse the next token, as one that cannot follow a finished operand."""
        token = self.next
        if token.kind == ",":
            raise CommaError(token.start, "',' stands only between the arguments of a function")
        if token.kind == "[":
            raise ParseError(token.start, "'[' follows only a function; group with round brackets")
        word = self.quoted(token)
        if token.kind in (")", "]"):
            raise ParseError(token.start, f"{word} has no bracket of its kind to close")
        raise ParseError(token.start, f"an operator, such as * or ^, is missing before {word}")

    def refuse_operand(self, before: Token) -> NoReturn:
        """Refuse the last token, which came after `before` in the place of an operand."""
        token = self.last
        if token.kind == "[":
            message = "'[' opens a list of plain numbers; group with round brackets"
            raise ParseError(token.start, message)
        missing = "a number or a name is missing"
        if token.kind != "end":
            raise ParseError(token.start, f"{missing} before {self.quoted(token)}")
        if self.text:
            raise ParseError(before.start, f"{missing} after {self.quoted(before)}")
        raise ParseError(0, "it is empty")

    def refuse_ambiguity(self, start: int, one: str, other: str) -> NoReturn:
        """Refuse the text since `start`, and show the two things that it may mean."""
        piece = self.since(start)
        raise ParseError(start, f"{piece[:200]!r} may mean {one[:200]} or {other[:200]}; write one")

    def refuse_grouping(self, start: int, sign: Token, left: Token, right: Token) -> NoReturn:
        """Refuse 1/2x or x^2y, once it has been taken to its end.

        `sign` is the / or the ^. The implied product stands between `left` and `right`.
        """
        head = self.text[start : sign.end]
        middle = self.text[sign.end : left.end].strip()
        tail = self.since(right.start)
        self.refuse_ambiguity(start, f"({head}{middle})*{tail}", f"{head}({middle}*{tail})")
