"""Tell how a text file was saved."""

import codecs
import re
from collections.abc import Iterable

from charset_normalizer import from_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A few names are too little for a statistical guess between the Latin code pages. But only under the
# right one do all their letters belong to one language.
_ALPHABETS = {
    "cp1252": (
        "äöüßé",
        "àâæçéèêëîïôœùûüÿ",
        "áéíñóúüàèòçï",
        "áàâãçéêíóôõú",
        "àèéìòù",
        "æøåéäöü",
        "áðéíóúýþæö",
    ),
    "cp1250": ("áäčďéíĺľňóôŕšťúýž", "áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_PUNCTUATION = "\xa0–—‘’‚“”„«»°ºª·€£§×…´"
_CODE_PAGES = (*_ALPHABETS, "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding of a file's bytes, or None if they are in some code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    # A few letters pasted in from elsewhere do not undo the rest of a UTF-8 file.
    text = data.decode("utf-8", "replace")
    return "utf-8" if len(re.findall("[\x80-\u024f]", text)) > 2 * text.count("\ufffd") else None


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


STRAY_BYTES = "ebsp-stray-bytes"
"""The `errors` with which to decode: a byte that does not fit the encoding is taken as cp1252."""
codecs.register_error(STRAY_BYTES, _as_western)


def guess_code_page(data: bytes, related_texts: Iterable[str] = ()) -> str:
    """The likeliest Windows code page. Words that the data shares with related texts settle it."""
    fields = re.split(rb"[,;\t\r\n\"]", data)
    sample = b"\n".join(dict.fromkeys(field for field in fields if not field.isascii()))
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(sample, page)) is not None}
    if not readings:
        return "latin-1"
    known = set().union(*(_foreign_words(text) for text in related_texts))
    shared = {page: len(known & _foreign_words(text)) for page, text in readings.items()}
    likely = [page for page in readings if shared[page] == max(shared.values())]
    for page in likely:
        if _is_one_language(readings[page], page):
            return page
    best = from_bytes(sample, cp_isolation=likely).best()
    return best.encoding if best else likely[0]


def _is_one_language(text: str, code_page: str) -> bool:
    letters = {letter for letter in text if not letter.isascii()} - set(_PUNCTUATION)
    if code_page == "cp932":
        # Its half-width kana are what the letters of most other code pages turn into.
        return bool(re.search("[ぁ-ヶ駅前町]", text)) and not re.search("[\ue000-\uf8ff]", text)
    if re.search(r"[^\x00-\x7f]{5}", text):
        return False
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in _ALPHABETS.get(code_page, ()))


def _foreign_words(text: str) -> set[str]:
    return set() if text.isascii() else {word for word in set(re.findall(r"\w+", text)) if not word.isascii()}


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
