"""What the heading of a column, or the label of a row of metadata, says about the cells that it stands for."""

import re
from collections.abc import Callable

from zoo.datasets.frames import unaccented


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", unaccented(heading)))


def _mentions(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(rf"(?<!\S)({pattern})(?!\S)")
    return lambda heading: bool(compiled.search(_words(heading)))


def _is(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(pattern)
    return lambda heading: bool(compiled.fullmatch(_words(heading)))


# SDMX's name for the column of values.
is_observation = _is("obs value( observation value)?|obsvalue")
is_value_heading = _is(
    "obs value( observation value)?|obsvalue|(data ?|observation )?values?|observation|wert|valeur|valore?|waarde"
    "|varde|verdi|indhold|wartosc|total|値"
)
is_place = _mentions(
    "geo|geography|geographie|country|countries|countrycode|ref area|reference area|location|region|economy|iso[23]?c?"
    "|land|staat|pays|pais|paese|territorio|kraj"
)
is_frequency = _mentions("freq|frequency|frequence|frequenza|frequenz|periodicity|time format")
# Said of one observation: that it is provisional, say.
is_flag = _mentions(
    r"flags?|status|statut|obs (?!value)\w+|conf|footnotes?|notes?|comments?|symbole?|terminated|^codes|(?<=. )q$"
)
is_flag_column = _is(r"(.* )?flags?|flag codes|codes|obs (status|conf|flag)|footnote codes")
# Said of a series, but no name for it.
is_attribute = _mentions(
    "units?|preunit|uom|einheit|unite|unidad|unita|scale|scalar|multiplier|mult|powercode|decimals|dezimalstellen"
    "|currency|base|freq|frequency|frequence|format|adj|adjustment|type|collection|source|quelle|dataflow|structure"
    "|action|updated?|release|stand|mise a jour|attribute|start|end|notes?|comments?|category|単位"
)
# Its cells may be numbers, and yet no series.
is_code = _mentions(r"codes?|id|idbank|key|line|coordinate|dguid|decimals|unit mult|scale|sort order")
# Labels a row of the series' codes.
is_identifier = _is("cdid|(series|data) ?(id|code|key)|mnemonic|code|key|ticker|データコード|系列コード")
# Says what a series measures.
is_subject = _mentions(
    "key|series|serie|seriesid|indicators?|indicateur|indicador|indikator|variables?|item|subject|measure|transaction"
    "|concept|estimates|vector|title|description|libelle|cdid|mnemonic|ticker"
)
is_unit = _is(
    r"((in|of|per|cent|percent|prozent|pct|%|index|numbers?|ratio|level|log|unit|thousand|[mb]illion|mio|mill|mrd|bn"
    r"|usd|eur|euro|dollar|chained|sa|saar|\d+)s? ?)+"
)
