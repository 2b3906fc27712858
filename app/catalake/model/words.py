"""Text as words that compare without regard to case, accents and punctuation."""

import re
import unicodedata

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# Letters that Unicode does not decompose.
_PLAIN = str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "ŧ": "t", "ŋ": "n"}
    | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_SPELLED_OUT = {"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"}
# Accents, and Hebrew and Arabic points. The marks of other scripts are part of the spelling.
_OPTIONAL_MARK = re.compile("[\u0300-\u036f\u0483-\u0489\u0591-\u06ed\u1dc0-\u1dff\ufe00-\ufe2f]")
# Soft hyphens, joiners, and the primes and half rings of romanisation.
_SILENT = re.compile("[\u00ad\u02b9-\u02bf\u0640\u200c-\u200f]")
# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana, Han and Hangul.
_UNSPACED = re.compile(
    "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
    "\U00020000-\U000323af])"
)
_INNER_PUNCTUATION = re.compile(r"['’.]\w")
_PUNCTUATED_WORD = re.compile(r"\b(?:\w++['’]\w+|[^\W\d](?:\.[^\W\d]\b)+)")


class _Folding(dict[int, str]):
    """A translation table that works out each character when it first meets it."""

    def __missing__(self, code: int) -> str:
        kept = []
        for character in unicodedata.normalize("NFKD", chr(code)).casefold().translate(_PLAIN):
            kind = unicodedata.category(character)[0]
            if _SILENT.match(character) or (kind == "M" and _OPTIONAL_MARK.match(character)):
                continue
            kept.append(character if kind in "LNM" else " ")
        self[code] = _UNSPACED.sub(r" \1 ", unicodedata.normalize("NFC", "".join(kept)))
        return self[code]


_FOLDING = _Folding()
_ASCII_FOLDING = bytes(ord(_FOLDING[code]) if code < 128 else code for code in range(256))
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")


def fold_characters(text: str) -> str:
    """Folded text with a space wherever words part. In unspaced scripts each sign is a word."""
    # As bytes, since one accent would make a table look-up of every character.
    content = unicodedata.normalize("NFKC", text).encode(errors="surrogatepass")
    text = content.translate(_ASCII_FOLDING).decode(errors="surrogatepass")
    return text if text.isascii() else _BEYOND_ASCII.sub(lambda m: m[0].translate(_FOLDING), text)


def fold(text: str) -> str:
    return " ".join(fold_characters(text).split())


def run_together(text: str) -> list[str]:
    """The words of `text` that are often typed without their punctuation: O'Brien, U.S.A."""
    found = _PUNCTUATED_WORD.findall(text) if _INNER_PUNCTUATION.search(text) else ()
    return [re.sub(r"['’.]", "", word) for word in found]


def spellings(text: str) -> list[str]:
    """`text`, and if it has umlauts also the way they are typed without: Müller, mueller."""
    if text.isascii():
        return [text]
    lowered = unicodedata.normalize("NFC", text).lower()
    spelled_out = lowered
    for umlaut, letters in _SPELLED_OUT.items():
        spelled_out = spelled_out.replace(umlaut, letters)
    return [text] if spelled_out == lowered else [text, spelled_out]
