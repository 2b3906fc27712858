"""Small text repairs. A rule asks for them by name under `clean`."""

import re
import unicodedata
from collections.abc import Callable

_NON_SORT = re.compile(r"[\x88\x89\x98\x9c]|<<([^<>]{1,30})>>|¬([^¬]{1,30})¬")
_ABBREVIATION = re.compile(
    r"(?:\b(?:[Jj]r|[Ss]r|Inc|Ltd|[Cc]o|Corp|Bros|Dept|Univ|Assn|Govt|Print|Off|Pub|Publ|Verl|Dr"
    r"|Mrs?|St|Esq|Prof|etc|al|eds?|Aufl|Ausg|Bd|[Vv]ols?|no|pt|rev|enl|impr|usw|utg|cm|Ph\.D|Chr"
    r"|Ala|Calif|Colo|Conn|Fla|Ill|Mass|Mich|Minn|Tenn|Tex|Va|Wis)"
    r"|\.\.)\.$"
)
# One letter, with any marks that NFC could not compose, or a ligature such as "T︠S︡".
_INITIAL = re.compile(r"(?:^|[\s.\[(-])(?:[^\W\d][\u0300-\u036f]*|\w[\ufe20\u0361]\w\ufe21?)\.$")
_ROMAN_ENDING = re.compile(r"\b(?:War|Part|Book|Volume|Band|Teil) [IVX]\.$", re.IGNORECASE)
_PLACEHOLDER = re.compile(
    r"\W*(?:s\.+ ?n|n\. ?p(?:ub)?|o\. ?V|n/a|none|null|unknown(?: \w+)?|unbekannt|inconnu|tuntematon"
    r"|necunoscut|sine nomine|\w+ not identified|\w+ nicht ermittelbar|not available)\W*(?:\(.*)?",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Every value gets this: NFC, and one space for any run of white space."""
    return unicodedata.normalize("NFC", " ".join(text.replace("\ufeff", "").split()))


def tidy_lines(text: str) -> str:
    """Like `tidy`, for prose, whose line breaks carry meaning."""
    return re.sub(r"\n{3,}", "\n\n", "\n".join(map(tidy, text.split("\n"))).strip())


def nonsort(text: str) -> str:
    """`<<Das>> Buch` becomes `Das Buch`."""
    return _NON_SORT.sub(r"\1\2", text)


def separators(text: str) -> str:
    """`Berlin :` becomes `Berlin`."""
    return text.rstrip(" /:;,=،")


def isbd(text: str) -> str:
    """Like `separators`, and takes off a final stop unless it ends an initial or abbreviation."""
    text = separators(text)
    if not text.endswith("."):
        return text
    ending = text[-20:]
    is_initial = _INITIAL.search(ending) and not _ROMAN_ENDING.search(ending)
    return text if is_initial or _ABBREVIATION.search(ending) else separators(text[:-1])


def brackets(text: str) -> str:
    """`[Penguin]` and `Penguin]` become `Penguin`."""
    if re.fullmatch(r"\[[^\[\]]*\]|\[[^\]]*|[^\[]*\]", text):
        return text.strip("[] ")
    return text


def placeholder(text: str) -> str:
    """`[s.n.]`, `unknown` and the like become nothing."""
    return "" if _PLACEHOLDER.fullmatch(text) or not re.search(r"\w", text) else text


def lower(text: str) -> str:
    return text.lower()


CLEANERS: dict[str, Callable[[str], str]] = {
    cleaner.__name__: cleaner
    for cleaner in (nonsort, separators, isbd, brackets, placeholder, lower)
}
