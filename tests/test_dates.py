from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalake.model.dates import parse_year

YEARS = {
    "2011": 2011,
    "2011-03-09": 2011,
    "2011-03-09T10:15:00+1000": 2011,
    "20110309": 2011,
    "201103": 2011,
    "March 2011": 2011,
    "12-20-2007": 2007,
    "9.3.1923": 1923,
    "[20]10": 2010,
    "c1998": 1998,
    "©2004": 2004,
    "[1957?]": 1957,
    "ca. 1900": 1900,
    "[1968, c1962]": 1968,
    "1999/2000": 1999,
    "1941-": 1941,
    "1850-1999": 1850,
    "[between 1880 and 1893]": 1880,
    "1879 [i.e. 1897]": 1897,
    "1373 [1994 or 1995]": 1994,
    "5760 [1999]": 1999,
    "Meiji 20 [1887]": 1887,
    "2011年3月": 2011,
    "١٩٨٧": 1987,
    "M.DCC.LXXVI.": 1776,
    "850": 850,
    "-0024/-0022": -24,
    "-500": -500,
    "44 v. Chr.": -44,
    "ca. 2,500 BCE": -2500,
    "1911 (digitized 2009)": 1911,
}
NO_YEAR = [
    *("", "n.d.", "0000", "9999", "0001-01-01", "2999", "12/20/07", "123456", "-1950"),
    *("[19--]", "[197-?]", "19uu", "1920s", "1920er Jahre", "années 1920", "1980-1990-luku"),
    *("19th century", "1800-1899", "1601/1700", "5th century BC", "12500 BC", "1200 BP"),
    *("before 1900", "nach 1750", "[between 1600 and 1868]", "undated, scanned 2009"),
]


@pytest.mark.parametrize(("text", "year"), YEARS.items())
def test_year(text, year):
    assert parse_year(text) == year


@pytest.mark.parametrize("text", NO_YEAR)
def test_no_year_is_better_than_a_wrong_one(text):
    assert parse_year(text) is None


@settings(max_examples=150, deadline=None, database=None)
@given(
    st.dates(date(1500, 1, 1), date(2025, 12, 31)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%B %d, %Y", "[c%Y]", "%d %b %Y"]
    ),
)
def test_a_day_in_any_common_spelling_gives_its_year(day, spelling):
    assert parse_year(day.strftime(spelling)) == day.year
