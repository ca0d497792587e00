"""Put the period names of other languages, and agencies' own codes for them, into the English spellings."""

import re
import unicodedata
from functools import lru_cache


def unaccented(text: str) -> str:
    """In lower case, with plain digits and letters. Raised digits mark footnotes, and go."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", re.sub("[⁰¹²³⁴-⁹]+[⁾)]?", "", text).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).translate(str.maketrans("łı–—−〜~", "li-----"))


def _words(text: str) -> list[str]:
    return unaccented(text).split()


_ENGLISH = _words("january february march april may june july august september october november december")
_OTHER_MONTHS = [
    _words(names)
    for names in (
        "januar februar märz april mai juni juli august september oktober november dezember",
        "jänner feber mrz april mai juni juli august september oktober november desember",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
        "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        "januari februari maart april mei juni juli augustus september oktober november december",
        "januari februari mrt april maj juni juli augusti setiembre oktober november december",
        "januar februar marts april maj juni juli august september oktober november december",
        "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu joulukuu",
        "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
        "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
        "január február március április május június július augusztus szeptember október november december",
        "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
        "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
    )
]
_QUARTER = frozenset(
    _words(
        "q qr qtr qrt qu quart quarter quartal vierteljahr vj t tr tri trim trimestre trimestrul k kv kvt kvartal "
        "kvartalet kw kwartaal kwartał nelj neljännes vuosineljännes čtvrtletí negyedév né çeyrek кв квартал "
        "τρίμηνο 四半期 季度 季 분기"
    )
)
_MONTH = frozenset(_words("m mm month monat mois mes mese maand"))
_HALF = frozenset(_words("h s hj half sem semester semestre halbjahr halfjaar półrocze"))
_YEAR = frozenset(_words("y a jj year annual total jahr insgesamt année annuel año ano anual anno jaar år rok 暦年 cy"))
_AFTER_YEAR = frozenset(_words("年 년 r г год года roku"))
_FILLERS = frozenset(_words("de del of the average avg 期"))
_COUNTS = {
    word: count
    for count, words in enumerate(
        (
            "i first erstes premier primer primero primo primeiro eerste första første 一",
            "ii second zweites deuxième segundo secondo tweede andra andre andet 二",
            "iii third drittes troisième tercer tercero terzo terceiro derde tredje 三",
            "iv fourth viertes quatrième cuarto quarto vierde fjärde fjerde 四",
        ),
        1,
    )
    for word in _words(words)
}
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}

# What marks a period as provisional, or points to a footnote.
_MARK = re.compile(r" ?(\*+|\[[^\]]*\]|\(([a-z]|\d|prov\w*\.?|prel\w*\.?)\)| \d\)|(?<=\d) ?[pre])$")
_ORDINAL = re.compile(r"(?<=\d)[.:]?(°|(st|nd|rd|th|er|ere|re|eme|e|ste|de|o|a|ro|do|to)\b)")
_TOKEN = re.compile(r"\d+|四半期|十?[一二三四五六七八九十]月|[年년月월期一二三四]|季度?|[^\W\d_]+|[^-/.,:_ ()'第제]")
_SPANS = {(1, 3): 1, (4, 6): 2, (7, 9): 3, (10, 12): 4}


@lru_cache(maxsize=8192)
def in_english(label: str) -> str:
    """Such as `1. quartal 2018` or `2018年3月` as `2018q1` or `2018 march`. Other text stays as it is."""
    text = _MARK.sub("", unaccented(label))
    text = re.sub(rf"({'|'.join(_ERAS)}) ?(\d+|元)", lambda x: str(_ERAS[x[1]] + int(x[2].replace("元", "1"))), text)
    text = re.sub(r"^(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]$", r"\1-\2-\3", text)
    if year := re.search(r"(?<!\d)[12]\d{3}(?!\d)", text):
        rest = f"{text[: year.start()]} {text[year.end() :]}".strip()
        if rest.strip(" .") in _AFTER_YEAR:
            return year[0]
        if part := part_of_year(rest):
            return year[0] + (" " if part in _ENGLISH else "") + part
    # Whole dates, and years of two digits.
    return re.sub(r"[^\W\d_]{2,}", _english_word, text.replace(" de ", " "))


@lru_cache(maxsize=8192)
def part_of_year(label: str) -> str | None:
    """What a label with no year names: a quarter `q1`, a month `march` or `m3`, a half `h1`, or the whole year `y`."""
    if len(label) > 40:
        return None
    text = _MARK.sub("", unaccented(label)).strip()
    if korean := re.fullmatch(r"(?:[.년] ?)?([1-4])/4 ?(분기)?", text):
        return f"q{korean[1]}"
    if japanese := re.fullmatch(r"(?:[/年] ?)?(\d+)月?- ?(\d+)(\.|月期?|期)?", text):
        return _span(int(japanese[1]), int(japanese[2]))
    text = re.sub(r"\b([qt])(iv|i{1,3})\b", r"\1 \2", _ORDINAL.sub(" ", re.sub("[第제]", " ", text)))
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS and token not in _AFTER_YEAR]
    if len(tokens) == 3 and tokens[2] in _QUARTER:
        return _span(_month(tokens[0]), _month(tokens[1]))
    if len(tokens) == 2:
        first, second = tokens
        return _counted(first, second) or _counted(second, first) or _span(_month(first), _month(second))
    if len(tokens) != 1:
        return None
    if (word := tokens[0]) in ("i", "ii", "iii", "iv"):
        return f"q{_COUNTS[word]}"
    return "y" if word in _YEAR else _ENGLISH[month - 1] if (month := _month(word)) else None


def _counted(word: str, number: str) -> str | None:
    count = int(number) if number.isdecimal() else _COUNTS.get(number)
    if count is None:
        ends = _month(number) if word in _QUARTER and len(word) > 1 else 0  # Australia's "March quarter"
        return _span(ends - 2, ends)
    # The BLS numbers the year's average Q05, M13 or A01, and Statistics Netherlands JJ00.
    if (word, number) in (("q", "05"), ("m", "13"), ("a", "01"), ("jj", "00")):
        return "y"
    if word in ("月", "월") and 1 <= count <= 12:
        return _ENGLISH[count - 1]
    kinds = (("q", _QUARTER, 4), ("m", _MONTH, 12), ("h", _HALF, 2))
    return next((f"{letter}{count}" for letter, words, most in kinds if word in words and 1 <= count <= most), None)


def _span(first_month: int, last_month: int) -> str | None:
    return f"q{quarter}" if (quarter := _SPANS.get((first_month, last_month))) else None


@lru_cache(maxsize=8192)
def _month(word: str) -> int:
    """The month that the word names or shortens, or 0 if that is none or, like the French `jui`, several."""
    if len(word) < 3 and not word[1:].endswith("月"):
        return 0
    for languages in ([_ENGLISH], _OTHER_MONTHS):
        if found := {i for names in languages for i, name in enumerate(names, 1) if name.startswith(word)}:
            return found.pop() if len(found) == 1 else 0
    return 0


def _english_word(match: re.Match[str]) -> str:
    return "q" if (word := match[0]) in _QUARTER else _ENGLISH[month - 1] if (month := _month(word)) else word
