"""Names as citations need them. A name that is not clearly a person's stays whole."""

import re
from typing import NamedTuple

from catalake.model.record import Agent

PERSON, BODY = "Person", "Organization"

_LONGEST_NAME = 150
_PARTICLE = (
    r"(?:v[ao]n|vom|zu[mr]?|und|te[nr]?|de[lnrs]?|della|degli|d[aiou]|d[ao]s|l[aeo]|las|los|af|av"
    r"|op|het|y|e|i|[ae]l|bin|ibn|ben|['’]t|d['’])"
)
_LOWER_CASE_PART = re.compile(rf"{_PARTICLE}|(?:[ae]l-|[dl]['’]).+")
_FAMILY_START = re.compile(rf"{_PARTICLE}|Del?|V[ao]n")
_GIVEN_AND_PARTICLES = re.compile(rf"(.+?)(?: ({_PARTICLE}(?: {_PARTICLE})*))?")
_SUFFIX = re.compile(r"[JS]n?r\.?|II|III|IV")
_TITLE = re.compile(
    r"(?:sir|dame|lady|lord|mrs?|saint|baron(?:ess)?|earl|duke|(?:vi)?com?te|comtesse|marquis"
    r"|freiherr|graf|gräfin)\b[^,]*",
    re.I,
)
# Life dates and the like follow a comma. Brackets hold those, a fuller form or an occupation.
_DATES = re.compile(
    r",? (?:(?:ca|b|d|fl|geb|gest)\. ?|(?:approximately|active|born|died) )*"
    r"-?(?:\d{3,4}\b|\d\d?(?:st|nd|rd|th) cent)[^,()]*$"
)
_BRACKETS = re.compile(r" \([^()]*\)")
_BODY = re.compile(
    r"\b(?:inc|ltd|llc|gmbh|co|corp|company|press|dept|department|office|bureau|agency|ministry"
    r"|society|association|council|committee|commission|foundation|school|college|academy"
    r"|library|archives?|collection|cent(?:er|re)|group|team|project|consortium|collaborat\w+"
    r"|lab|laborator\w+|observator\w+|univers\w+|institut\w*|\w*museum|\w*bibliothek|\w*verlag"
    r"|\w*druckerei|\w*gesellschaft|\w+zentrum|\w+schule|division|photographers)\b",
    re.I,
)
_NOT_ONE_NAME = re.compile(r"\b(?:(?i:and)|und|et)\b|[\d&;:/@()\[\]{}\"\\=]")
_MIDDLE_INITIAL = re.compile(r"\w\w+(?: \w\.)+ \w[\w'’-]+")
_NO_FAMILY_NAME = re.compile(r"\w|.*\.|[IVX]+")


class Name(NamedTuple):
    family: str
    """Or the whole name, if there is no `given`."""
    given: str = ""
    particle: str = ""
    """What sorts after the given name: the `van` of `Beethoven, Ludwig van`."""
    suffix: str = ""
    kind: str = ""
    """`Person`, `Organization`, or empty if that is unknown."""

    @property
    def inverted(self) -> str:
        parts = (self.family, f"{self.given} {self.particle}".strip(), self.suffix)
        return ", ".join(filter(None, parts))


def _is_personal(part: str) -> bool:
    words = part.split()
    is_capitalised = all(not w[0].islower() or _LOWER_CASE_PART.fullmatch(w) for w in words)
    return len(words) <= 5 and (is_capitalised or len(words) == 1)


def _from_inverted(parts: list[str], is_person: bool) -> Name | None:
    if len(parts) == 3 and _SUFFIX.fullmatch(parts[1]):
        parts = [parts[0], parts[2], parts[1]]
    family, given, *rest = parts
    suffix = ", ".join(rest)
    if suffix and not (_SUFFIX.fullmatch(suffix) or _TITLE.fullmatch(suffix)):
        return None
    found = _GIVEN_AND_PARTICLES.fullmatch(given)
    if not (found and family) or _SUFFIX.fullmatch(given):
        return None
    if not (is_person or (_is_personal(family) and _is_personal(given))):
        return None
    return Name(family, found[1], found[2] or "", suffix, PERSON)


def _from_direct(text: str) -> Name | None:
    words = text.split()
    suffix = words.pop() if len(words) > 2 and _SUFFIX.fullmatch(words[-1]) else ""
    # Where a script has no capitals, the family name often comes first.
    if not 2 <= len(words) <= 5 or not words[0][0].isupper() or text.isupper():
        return None
    if _NO_FAMILY_NAME.fullmatch(words[-1]) or not _is_personal(text):
        return None
    starts = (n for n, word in enumerate(words) if n and _FAMILY_START.fullmatch(word))
    start = next(starts, len(words) - 1)
    return Name(" ".join(words[start:]), " ".join(words[:start]), "", suffix, PERSON)


def split_name(agent: Agent, *, is_heading: bool = False) -> Name:
    """A library's heading that has no comma is meant to be read as it stands: `Old Humphrey`."""
    text = agent.name
    is_person = agent.kind == "Personal" or "//orcid.org/" in agent.data
    kind = PERSON if is_person else BODY if agent.kind == "Organizational" else ""
    if kind == BODY or len(text) > _LONGEST_NAME:
        return Name(text, kind=kind)
    bare = _DATES.sub("", _BRACKETS.sub("", text))
    # Sources call bodies persons, but there are also persons called Press.
    if _BODY.search(re.sub(r"^\w+,", "", bare) if is_person else bare):
        return Name(text, kind=BODY)
    if _NOT_ONE_NAME.search(bare):
        return Name(text, kind=kind)
    name = None
    if "," in bare:
        name = _from_inverted([part.strip() for part in bare.split(",")], is_person)
    elif not is_heading and bare == text and (is_person or _MIDDLE_INITIAL.fullmatch(text)):
        name = _from_direct(text)
    return name or Name((is_person and _DATES.sub("", text)) or text, kind=kind)
