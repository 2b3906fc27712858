"""The year in a date as people write it. No year is better than a wrong one."""

import re
import unicodedata
from datetime import date

_LATEST = date.today().year + 10
# How far the Islamic and Iranian calendars run behind the Gregorian one.
_HIJRI_OFFSETS = range(578, 624)

_SIGNED = re.compile(r"(-\d{4})(?!\d)(?:$|[-/T ])")
_BEFORE_COMMON_ERA = re.compile(
    r"(\d{1,4})(?:\s*[-–/]\s*\d{1,4})?\s*(?:B\.? ?C\.?(?:E\.?)?(?!\w)|v\. ?Chr|av\.? J)", re.I
)
_COMPACT = re.compile(r"(\d{4})(?:0[1-9]|1[0-2])(?:[0-3]\d(?:T?\d{4,6}.*)?)?")
_EARLY = re.compile(r"(?:ca?\.? ?|circa |A\.?D\.? )?0?([1-9]\d\d)(?: A\.?D\.?| CE|-\d\d-\d\d)?")
_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d|'?s\b|er\b|-(?:luku|luvu|tal))")
_CORRECTED = re.compile(r"\b(?:i\. ?e\.|d\. ?h\.|vielmehr|that is)(.*)", re.I)
_ONLY_A_BOUND = re.compile(
    r"\b(?:before|after|vor|nach|avant|après|ante|post|pre)[ -]*\[?\d{4}", re.I
)
_BETWEEN = re.compile(r"\b(?:between|zwischen|entre) (\d{4}) \w+ (\d{4})", re.I)
_ROMAN = re.compile(r"(?:anno )?(M{1,2}(?:CM|CD|D?C{0,4})(?:XC|XL|L?X{0,4})(?:IX|IV|V?I{0,4}))")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}


def is_hijri_for(year: int, gregorian: int) -> bool:
    return 1000 <= year < 1500 and gregorian - year in _HIJRI_OFFSETS


def parse_year(text: str) -> int | None:
    """The first year of a range; None for a decade, a century, a wide guess or a placeholder."""
    text = text.strip()
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(character, character)) for character in text)
    if found := _SIGNED.match(text):
        return int(found[1]) or None
    if found := _BEFORE_COMMON_ERA.search(text):
        return -int(found[1]) or None
    if found := _EARLY.fullmatch(text):
        return int(found[1]) if found[1] != "999" else None
    if found := _COMPACT.fullmatch(text):
        text = found[1]
    if (found := _CORRECTED.search(text)) and (year := _first_year(found[1])):
        return year
    between = _BETWEEN.search(text)
    if _ONLY_A_BOUND.search(text) or (between and int(between[2]) - int(between[1]) > 50):
        return None
    return _first_year(text) or _roman_year(text)


def _first_year(text: str) -> int | None:
    # Brackets inside a number mark the digits that the cataloguer supplied: "[20]10".
    text = re.sub(r"(?<![\d])(\d{1,3})[\[\]](?=\d)", r"\1", text)
    years = [year for found in _YEAR.findall(text) if (year := int(found)) <= _LATEST]
    if not years:
        return None
    first = years[0]
    if re.search(rf"{first}\s*[-–]\s*{years[-1]}", text):
        return first
    supplied = "".join(re.findall(r"\[[^\]]*", text))
    for year in years[1:]:
        if is_hijri_for(first, year) or (abs(year - first) > 50 and str(year) in supplied):
            # Both in brackets are two guesses, not a correction.
            return first if str(first) in supplied and not is_hijri_for(first, year) else year
    return first


def _roman_year(text: str) -> int | None:
    found = _ROMAN.fullmatch(re.sub(r"(?<!anno) |[.,\[\]]", "", text.replace("Anno", "anno")))
    if not found:
        return None
    values = [_ROMAN_DIGITS[digit] for digit in found[1]]
    following = [*values[1:], 0]
    year = sum(-v if v < after else v for v, after in zip(values, following, strict=True))
    return year if 1450 <= year <= _LATEST else None
