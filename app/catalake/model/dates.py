"""The year in a date as people write it. No year is better than a wrong one."""

import re
import unicodedata
from datetime import date
from functools import lru_cache

LATEST_YEAR = date.today().year + 10
# How far the Islamic and Iranian calendars run behind the Gregorian one.
_HIJRI_OFFSETS = range(578, 624)
# The same for Hebrew years without their thousands, and for those of the Republic of China.
_SHORT_OFFSETS = (1239, 1240, 1911)
_WIDEST_GUESS = 50

_PLAIN = re.compile(r"([12][0-9]{3})(?:-[01][0-9](?:-[0-3][0-9])?)?")
_SIGNED = re.compile(r"(-\d{3,4})(?:$|[-/T ])")
# "-1950" is more often a range without a start than a year before the common era.
_OPEN_START = re.compile(r"-(?:1[89]|20)\d\d")
_BEFORE_COMMON_ERA = re.compile(
    r"(\d(?:[.,]?\d){0,8})(?:\s*[-–/]\s*[\d.,]{1,9})?\s*"
    r"(?:B\.? ?C\.?(?:E\.?)?(?!\w)|v\. ?(?:Chr|u\. ?Z)|av\.? J|a\. ?C\b|f\. ?Kr|eaa\b)",
    re.I,
)
_COMPACT = re.compile(r"((?:1[5-9]|20)\d\d)(?:0[1-9]|1[0-2])(?:[0-3]\d(?:T?\d{4,6}.*)?)?")
_EARLY = re.compile(r"(?:ca?\.? ?|circa |A\.?D\.? )?0?([1-9]\d\d)(?: A\.?D\.?| CE|-\d\d-\d\d)?")
_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_NO_YEAR = re.compile(
    r"(?:\d{3}0 ?[-–/] ?)?\d{3}0(?:['’]?s\b|er\b|-(?:luku|luvu|tal|er))"  # Decades
    r"|\b(?:années|anii|anni|años|anos|jaren) \d{3}0\b"
    r"|\b(1\d)0[01] ?[-–/] ?\1(?:99)\b|\b1\d01 ?[-–/] ?\d\d00\b"  # Centuries
    r"|\b\d+ ?BP\b"  # Before present
    r"|\b(?:digiti[sz]ed|digitalisiert|scanned|accessed)\b[^;)\]]*",
    re.I,
)
_CORRECTED = re.compile(r"\b(?:i\. ?e\.|d\. ?h\.|vielmehr|that is)(.*)", re.I)
_ONLY_A_BOUND = re.compile(
    r"\b(?:before|after|vor|nach|avant|après|ante|post|pre"
    r"|voor|före|efter|ennen|dopo)[ -]*\[?\d{4}",
    re.I,
)
_BETWEEN = re.compile(r"\b(?:between|zwischen|entre) (\d{3,4})\S* \w+ (\d{4})", re.I)
_ROMAN = re.compile(r"(?:anno )?(M{1,2}(?:CM|CD|D?C{0,4})(?:XC|XL|L?X{0,4})(?:IX|IV|V?I{0,4}))")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}


def is_same_year(year: int, gregorian: int) -> bool:
    """Whether `year` is what another calendar calls the Gregorian one."""
    if 0 < year < 1000:
        return gregorian - year in _SHORT_OFFSETS
    return 1000 <= year < 1500 and gregorian - year in _HIJRI_OFFSETS


@lru_cache(maxsize=4096)
def parse_year(text: str) -> int | None:
    """The first year of a range; None for a decade, a century, a wide guess or a placeholder."""
    text = text.strip()
    if found := _PLAIN.fullmatch(text):
        return int(found[1]) if int(found[1]) <= LATEST_YEAR else None
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(character, character)) for character in text)
    if found := _SIGNED.match(text):
        return None if _OPEN_START.fullmatch(text) else int(found[1]) or None
    if found := _BEFORE_COMMON_ERA.search(text):
        year_before = int(re.sub("[.,]", "", found[1]))
        return -year_before if 0 < year_before <= 9999 else None
    if found := _EARLY.fullmatch(text):
        return int(found[1]) if found[1] != "999" else None
    if found := _COMPACT.fullmatch(text):
        text = found[1]
    text = _NO_YEAR.sub(" ", text)
    if (found := _CORRECTED.search(text)) and (year := _first_year(found[1])):
        return year
    between = _BETWEEN.search(text)
    if _ONLY_A_BOUND.search(text) or (
        between and int(between[2]) - int(between[1]) > _WIDEST_GUESS
    ):
        return None
    return _first_year(text) or _roman_year(text)


def _first_year(text: str) -> int | None:
    # Brackets inside a number mark the digits that the cataloguer supplied: "[20]10".
    text = re.sub(r"(?<![\d])(\d{1,3})[\[\]](?=\d)", r"\1", text)
    years = [year for found in _YEAR.findall(text) if (year := int(found)) <= LATEST_YEAR]
    if not years:
        return None
    first = years[0]
    if re.search(rf"{first}\s*[-–]\s*{years[-1]}", text):
        return first
    supplied = "".join(re.findall(r"\[[^\]]*", text))
    for year in years[1:]:
        if is_same_year(first, year) or (abs(year - first) > 50 and str(year) in supplied):
            # Both in brackets are two guesses, not a correction.
            return first if str(first) in supplied and not is_same_year(first, year) else year
    return first


def roman_value(numeral: str) -> int:
    values = [_ROMAN_DIGITS[digit] for digit in numeral]
    following = [*values[1:], 0]
    return sum(-v if v < after else v for v, after in zip(values, following, strict=True))


def _roman_year(text: str) -> int | None:
    found = _ROMAN.fullmatch(re.sub(r"(?<!anno) |[.,\[\]]", "", text.replace("Anno", "anno")))
    if not found:
        return None
    year = roman_value(found[1])
    return year if 1450 <= year <= LATEST_YEAR else None
