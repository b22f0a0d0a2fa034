"""Pipeline text, cut into steps and words. Nothing here knows what a word means."""

import re
from collections.abc import Callable
from typing import NamedTuple

from morphkit.base.checks import shown

_TOKEN = re.compile(r"""\n|\||(?:"[^"]*"|'[^']*'|[^\s|])+""")
_ROWS = re.compile(r"(\w+=)?[01.#/,]+(@[-+0-9,]+)?")
_OPEN_RANGE = re.compile(r"[\w-]+=[-+.0-9][^:]*:")


class Phrase(NamedTuple):
    name: str
    arguments: list[str]
    options: list[tuple[str, str]]
    text: str


def phrases(text: str, is_step: Callable[[str], bool]) -> list[Phrase]:
    """Steps end at ``|``, or where a line begins with a step's name."""
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, such as 'opening disk:3'; got {shown(text)}")
    tokens = _TOKEN.findall("\n".join(text.replace("\ufeff", "").splitlines()))
    steps: list[list[str]] = [[]]
    for before, token in zip(["|", *tokens], tokens, strict=False):
        words = steps[-1]
        if token == "|" or (before == "\n" and words and is_step(token)):
            steps.append([] if token == "|" else [token])
        elif token == "\n":
            continue
        elif len(words) > 1 and _continues(words[-1], token):
            words[-1] += token
        elif len(words) > 1 and before == "\n" and _ROWS.fullmatch(words[-1]) and _ROWS.fullmatch(token):
            words[-1] += "/" + token
        else:
            words.append(token)
    if not any(steps):
        raise ValueError("the pipeline is empty; write steps such as 'opening disk:3 | threshold otsu'")
    if not all(steps):
        raise ValueError(f"step {steps.index([]) + 1} is empty; remove the extra |")
    return [_phrase(words) for words in steps]


def _continues(word: str, token: str) -> bool:
    """Whether only blanks part a word, as in ``disk : 3``, ``mode = wrap`` or ``010 / 111``."""
    if _OPEN_RANGE.fullmatch(word) and token[0].isalpha():
        return False
    in_rows = _ROWS.fullmatch(word) and _ROWS.fullmatch(token) and "/" in (word[-1], token[0])
    return word[-1] in ":,=@" or token[0] in ":,=@" or bool(in_rows)


def _phrase(words: list[str]) -> Phrase:
    arguments, options = [], []
    for word in words[1:]:
        if option := re.fullmatch(r"([\w-]+)=(.*)", word, re.DOTALL):
            options.append((option[1].lower().replace("-", "_"), _unquoted(option[2])))
        else:
            arguments.append(_unquoted(word))
    return Phrase(words[0], arguments, options, " ".join(words))


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word
