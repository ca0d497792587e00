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


ENGLISH_MONTHS = _words("january february march april may june july august september october november december")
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
_COUNTS = (
    dict.fromkeys(_words("i first erstes premier primer primero primo primeiro eerste första første 一"), 1)
    | dict.fromkeys(_words("ii second zweites deuxième segundo secondo tweede andra andre andet 二"), 2)
    | dict.fromkeys(_words("iii third drittes troisième tercer tercero terzo terceiro derde tredje 三"), 3)
    | dict.fromkeys(_words("iv fourth viertes quatrième cuarto quarto vierde fjärde fjerde 四"), 4)
)
# Japan and Taiwan count the years of an era. These are the years before each began.
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}
_YEAR_OF_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(\d+|元)")

# What marks a period as provisional, or points to a footnote.
_MARK = re.compile(r" ?(\*+|\[[^\]]*\]|\(([a-z]|\d|prov\w*\.?|prel\w*\.?)\)| \d\)|(?<=\d) ?[pre])$")
# The ending of 1st, 2ème or 3°.
_ORDINAL = re.compile(r"(?<=\d)[.:]?(°|(st|nd|rd|th|er|ere|re|eme|e|ste|de|o|a|ro|do|to)\b)")
# A number, a word or a sign. Chinese, Japanese and Korean words are listed, since no space sets them apart.
_TOKEN = re.compile(r"\d+|四半期|十?[一二三四五六七八九十]月|[年년月월期一二三四]|季度?|[^\W\d_]+|[^-/.,:_ ()'第제]")
# By their first and last months.
_QUARTERS = {(1, 3): "q1", (4, 6): "q2", (7, 9): "q3", (10, 12): "q4"}


@lru_cache(maxsize=8192)
def in_english(label: str) -> str:
    """Such as `1. quartal 2018` or `2018年3月` as `2018q1` or `2018 march`. Other text stays as it is."""
    text = _MARK.sub("", unaccented(label))
    text = _YEAR_OF_ERA.sub(_calendar_year, text)
    text = re.sub(r"^(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]$", r"\1-\2-\3", text)
    match = re.search(r"(?<!\d)[12]\d{3}(?!\d)", text)
    if match:
        year = match[0]
        rest = f"{text[: match.start()]} {text[match.end() :]}".strip()
        if rest.strip(" .") in _AFTER_YEAR:
            return year
        part = part_of_year(rest)
        if part:
            return f"{year} {part}" if part in ENGLISH_MONTHS else f"{year}{part}"
    # Whole dates, and years of two digits.
    return re.sub(r"[^\W\d_]{2,}", _english_word, text.replace(" de ", " "))


def _calendar_year(match: re.Match[str]) -> str:
    era, year = match.groups()
    count = 1 if year == "元" else int(year)
    return str(_ERAS[era] + count)


@lru_cache(maxsize=8192)
def part_of_year(label: str) -> str | None:
    """What a label with no year names: a quarter `q1`, a month `march` or `m3`, a half `h1`, or the whole year `y`."""
    if len(label) > 40:
        return None
    text = _MARK.sub("", unaccented(label)).strip()
    korean = re.fullmatch(r"(?:[.년] ?)?([1-4])/4 ?(분기)?", text)  # 3/4 is the third quarter
    if korean:
        return f"q{korean[1]}"
    japanese = re.fullmatch(r"(?:[/年] ?)?(\d+)月?- ?(\d+)(\.|月期?|期)?", text)  # so is 7-9
    if japanese:
        return _QUARTERS.get((int(japanese[1]), int(japanese[2])))

    match _tokens(text):
        case [word]:
            return _named_part(word)
        case [first, second]:
            return _numbered_part(first, second) or _numbered_part(second, first) or _quarter_between(first, second)
        case [first, last, word] if word in _QUARTER:
            return _quarter_between(first, last)
    return None


def _tokens(text: str) -> list[str]:
    text = re.sub("[第제]", " ", text)  # these make the number that follows an ordinal
    text = _ORDINAL.sub(" ", text)
    text = re.sub(r"\b([qt])(iv|i{1,3})\b", r"\1 \2", text)
    return [token for token in _TOKEN.findall(text) if token not in _FILLERS and token not in _AFTER_YEAR]


def _named_part(word: str) -> str | None:
    if word in ("i", "ii", "iii", "iv"):
        return f"q{_COUNTS[word]}"
    if word in _YEAR:
        return "y"
    return _english_month(word)


def _numbered_part(word: str, number: str) -> str | None:
    """Such as `quartal` and `3`."""
    count = int(number) if number.isdecimal() else _COUNTS.get(number)
    if count is None:
        if word not in _QUARTER or len(word) == 1:
            return None
        last_month = _month(number)  # Australia's "March quarter"
        return _QUARTERS.get((last_month - 2, last_month))
    # The BLS numbers the year's average Q05, M13 or A01, and Statistics Netherlands JJ00.
    if (word, number) in (("q", "05"), ("m", "13"), ("a", "01"), ("jj", "00")):
        return "y"
    if word in ("月", "월") and 1 <= count <= 12:
        return ENGLISH_MONTHS[count - 1]
    if word in _QUARTER and 1 <= count <= 4:
        return f"q{count}"
    if word in _MONTH and 1 <= count <= 12:
        return f"m{count}"
    if word in _HALF and 1 <= count <= 2:
        return f"h{count}"
    return None


def _quarter_between(first_month: str, last_month: str) -> str | None:
    return _QUARTERS.get((_month(first_month), _month(last_month)))


@lru_cache(maxsize=8192)
def _month(word: str) -> int:
    """The month that the word names or shortens, or 0 if that is none or, like the French `jui`, several."""
    if len(word) < 3 and not word[1:].endswith("月"):
        return 0
    for languages in ([ENGLISH_MONTHS], _OTHER_MONTHS):
        found: set[int] = set()
        for names in languages:
            found |= {month for month, name in enumerate(names, 1) if name.startswith(word)}
        if found:
            return found.pop() if len(found) == 1 else 0
    return 0


def _english_month(word: str) -> str | None:
    month = _month(word)
    return ENGLISH_MONTHS[month - 1] if month else None


def _english_word(match: re.Match[str]) -> str:
    word = match[0]
    if word in _QUARTER:
        return "q"
    return _english_month(word) or word
