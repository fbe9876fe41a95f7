"""Whether text that was decoded as Windows-1252 reads as a Western European language.

Every 8-bit code page decodes without error as any other, so only the look of the words can tell them apart.
"""

import re

_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíóúüñ",  # Spanish
    "áàâãçéêíóôõúü",  # Portuguese
    "àèéìíòóùú",  # Italian
    "àçèéíïòóúü",  # Catalan
    "æøåéü",  # Danish and Norwegian
    "åäöéšž",  # Swedish and Finnish
)
_WORD = r"(?<![A-Za-z\x80-\U0010ffff])[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*"
_SIGNS_OF_ANOTHER_CODE_PAGE = (
    r"[\ufffd¤¦¨¬¯¸ƒˆ˜]",  # unassigned, or hardly ever typed
    r"[ÂÃ][^\x00-\x7fÀ-ÿ]|[Ä-Þ](?![\xa0…’”“»«–—])[^\x00-\x7fÀ-ÿ]|[à-ô](?![\xa0…’”»®™])[^\x00-\x7fÀ-ÿ]{2}",  # UTF-8
    r"[a-zß-öø-ÿ][À-ÖØ-ÞŠŒŽŸ]|[A-Z][ŠŒŽŸ][a-z]",  # a capital inside a word
    r"[A-Za-zÀ-ÿ][‚„”†‡‰‹›•¡¢£¥§©«®±¶¹³»¼½¾¿÷][a-zß-ÿ]",  # a symbol inside a word
    r"[a-z]{2}[‚„¹³¿]|^[£¥³¹¼½¾‚][a-z]{2}|[a-z][šžœ]$",
    r"[¡-ª¬-º¼-ÿ]{4}|^[À-ÖØ-öø-ÿ]{3}$|^[Ð×Þ÷]{2}",  # another script
)


def first_foreign_word(text: str) -> re.Match[str] | None:
    """The first word that is unlikely to be what its writer typed."""
    signs = re.compile("|".join(_SIGNS_OF_ANOTHER_CODE_PAGE))
    seen: set[str] = set()
    for match in re.finditer(_WORD, text):
        word = match.group()
        if word not in seen and (signs.search(word) or not _fits_one_alphabet(word)):
            return match
        seen.add(word)
    return None


def _fits_one_alphabet(word: str) -> bool:
    accented = {letter for letter in word.lower() if letter.isalpha() and not letter.isascii()} - set("µªº")
    return any(accented.issubset(alphabet) for alphabet in _ALPHABETS)
