"""Layouts after those of statistical agencies, with invented numbers."""

import random
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.seeds import seed
from tests.zoo.datasets.readers.test_properties import damaged
from zoo.cli.arguments import parser
from zoo.cli.data import DataOptions
from zoo.common.errors import DataError
from zoo.datasets import read

QUARTERS = pd.period_range("2018Q1", periods=8, freq="Q", name="time")
MONTHS = pd.period_range("2018-01", periods=24, freq="M", name="time")
YEARS = pd.period_range("2013", periods=8, freq="Y", name="time")
A = [0.4, -0.5, 0.1, 0.6, 1.7, 0.3, -3.3, 11.7]
B = [101.5, 102.25, 103.0, 102.5, 104.75, 105.0, 106.5, 107.25]
C = [100 + i / 4 for i in range(24)]
ROMAN = ["I", "II", "III", "IV"]


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "data.csv"
        if isinstance(content, list):
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return load


def filled(template, periods=QUARTERS, a=A, b=B):
    """The template for each period. {once} is the year in its first period alone, and {ca} is {a} with a comma."""
    return [
        template.format(
            y=p.year,
            q=p.quarter,
            m=p.month,
            t=p.start_time,
            end=p.end_time,
            r=ROMAN[p.quarter - 1],
            once=p.year if p.start_time.month == 1 else "",
            a=x,
            b=z,
            ca=str(x).replace(".", ","),
            cb=str(z).replace(".", ","),
        )
        for p, x, z in zip(periods, a, b, strict=True)
    ]


def down(*arguments, step=1):
    return "".join(line + "\n" for line in filled(*arguments)[::step])


def across(start, *arguments, step=1):
    return start + "".join(filled(*arguments)[::step]) + "\n"


def frame(index=QUARTERS, **columns):
    return pd.DataFrame(columns, index)


def named(*names, index=QUARTERS):
    return pd.DataFrame(dict(zip(names, [C] if index is MONTHS else [A, B], strict=False)), index)


MONTHLY = (MONTHS, C, C)
EUROSTAT_TSV = (
    across("freq,unit,s_adj,na_item,geo\\TIME_PERIOD", "\t{y}-Q{q} ")
    + across("Q,CLV10_MEUR,SCA,B1GQ,DE", "\t{a} p")
    + across("Q,CLV10_MEUR,SCA,B1GQ,FR", "\t: c")
    + across("Q,CLV10_MEUR,SCA,B1GQ,IT", "\t{b} ")
    + across("Q,CLV10_MEUR,SCA,P3,DE", "\t{b} bep")
    + across("Q,CLV10_MEUR,SCA,P3,IT", "\t{a} ")
)
PANEL = "country,date,gdp,cpi\n" + down("DE,{y}Q{q},{a},{b}") + down("FR,{y}Q{q},{b},{a}")
ONS = (
    '"Title","CPI INDEX 00: ALL ITEMS 2015=100"\n"CDID","D7BT"\n"Source dataset ID","MM23"\n"PreUnit",""\n'
    '"Unit","Index, base year = 100"\n"Release date","26-03-2025"\n"Next release","16 April 2025"\n"Important notes",\n'
    '"2018","1.5"\n"2019","2.5"\n' + down('"{y} Q{q}","{a}"') + down('"{y} {t:%b}","{a}"', *MONTHLY).upper()
)
STATCAN = (
    '"{y}-{t:%m}","Canada","2016A000011124","Chained (2017) dollars","#","Dollars","81","millions","6",@,"","","","1"'
)
OECD = "DATAFLOW,OECD.SDD.NAD:DF_QNA(1.1),Quarterly accounts,I,Q,Quarterly,#,{y}-Q{q},,@,,A,Normal value,6,Millions,2"
GENESIS = "81000;VGR des Bundes;JAHR;Jahr;{y};DINSG;DG;Deutschland;QUARTG;Quartale;QUART{q};{q}. Quartal;"

LAYOUTS = {
    "Eurostat TSV": (EUROSTAT_TSV, {"select": {"geo": "DE"}}, named("B1GQ", "P3")),
    "Eurostat TSV, one item": (EUROSTAT_TSV, {"select": {"na_item": "B1GQ"}}, named("DE", "IT")),
    "Eurostat TSV, old": (
        across("unit,geo\\time\t2019 \t2018 ", "\t{y}Q{q} ", step=-1) + across("PC,DE\t1 \t2 e", "\t{a} e", step=-1),
        {},
        named("DE"),
    ),
    "Eurostat SDMX-CSV, flags that change": (
        "DATAFLOW,LAST UPDATE,freq,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + down("ESTAT:X(1.0),07/03/25 23:00:00,Q,B1GQ,DE:Germany,{y}-Q{q},{a},").replace("11.7,", "11.7,p")
        + down("ESTAT:X(1.0),07/03/25 23:00:00,Q,P3,DE:Germany,{y}-Q{q},{b},e")
        + down("ESTAT:X(1.0),07/03/25 23:00:00,Q,P3,FR:France,{y}-Q{q},{a},")
        + "ESTAT:X(1.0),07/03/25 23:00:00,A,P3,DE:Germany,2018,5,\n"
        + "ESTAT:X(1.0),07/03/25 23:00:00,A,P3,DE:Germany,2019,6,",
        {"select": {"GEO": "germany"}},
        named("B1GQ", "P3"),
    ),
    "Eurostat SDMX-CSV, years": (
        "DATAFLOW,LAST UPDATE,freq,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + down("ESTAT:X(1.0),07/03/25 23:00:00,A,B1GQ,DE,{y},{a},", YEARS),
        {},
        named("B1GQ", index=YEARS),
    ),
    "Eurostat workbook": (
        [
            ["Data extracted on 07/03/2025 10:00:00 from [ESTAT]"],
            ["Last updated:", "07/03/2025 23:00"],
            ["Time frequency", None, "Quarterly"],
            [],
            ["TIME", *(x for label in filled("{y}-Q{q}") for x in (label, None))],
            ["GEO (Labels)"],
            ["Germany", *(x for value in A for x in (value, "p"))],
            ["France", *(x for value in B for x in (value, None))],
            ["Special value"],
            [":", "not available"],
        ],
        {"select": {"GEO (Labels)": ["Germany", "France"]}},
        named("Germany", "France"),
    ),
    "ECB portal": (
        '"DATE","TIME PERIOD","GDP (MNA.Q.Y)"\n' + down('"{end:%Y-%m-%d}","{y}Q{q}","{a}"'),
        {},
        named("GDP (MNA.Q.Y)"),
    ),
    "ECB portal, months": (
        '"DATE","TIME PERIOD","HICP"\n' + down('"{end:%Y-%m-%d}","{y}{t:%b}","{a}"', *MONTHLY),
        {},
        named("HICP", index=MONTHS),
    ),
    "OECD Data Explorer": (
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,FREQ,Frequency of observation,REF_AREA,Reference area,"
        "TRANSACTION,Transaction,TIME_PERIOD,Time period,OBS_VALUE,Observation value,OBS_STATUS,Observation status,"
        "UNIT_MULT,Unit multiplier,DECIMALS\n"
        + "".join(
            sorted(
                (
                    down(OECD.replace("#", "USA,United States,B1GQ,Gross domestic product").replace("@", "{a}"))
                    + down(OECD.replace("#", "USA,United States,P3,Consumption").replace("@", "{b}"))
                    + down(OECD.replace("#", "JPN,Japan,P3,Consumption").replace("@", "{a}"))
                ).splitlines(keepends=True),
                key=lambda line: line[::-1],
            )
        ),
        {"select": {"Reference area": "United States"}, "columns": ["B1GQ", "Consumption"]},
        named("B1GQ", "Consumption"),
    ),
    "OECD.Stat": (
        '"LOCATION","Country","SUBJECT","Subject","TIME","Period","PowerCode Code","Reference Period","Value","Flags"\n'
        + down('"AUS","Australia","B1_GE","GDP","{y}-Q{q}","Q{q}-{y}","6","2015",{a},')
        + down('"AUS","Australia","P3","Consumption","{y}-Q{q}","Q{q}-{y}","0",,{b},'),
        {},
        named("B1_GE", "P3"),
    ),
    "IMF, country written once": (
        across("Country,Indicator,Scale", ",{y}-M{m:02}", *MONTHLY)
        + across("Chile,CPI,Units", ",1", *MONTHLY)
        + across(",Rate,Units", ",2", *MONTHLY)
        + across("Peru,Rate,Units", ",3", *MONTHLY)
        + across(",CPI,Units", ",{a}", *MONTHLY),
        {"select": {"Country": "Peru", "Indicator": "CPI"}},
        named("CPI", index=MONTHS),
    ),
    "IMF WEO": (
        across("WEO Country Code\tISO\tWEO Subject Code\tCountry\tUnits", "\t{y}", YEARS)[:-1]
        + "\tEstimates Start After\n"
        + across("134\tDEU\tNGDP_RPCH\tGermany\tPercent change", "\t{a}", YEARS).replace("\n", "\t2019\n")
        + across("134\tDEU\tPCPI\tGermany\tIndex", "\t{b}", YEARS).replace("\n", "\t2018\n")
        + across("132\tFRA\tPCPI\tFrance\tIndex", "\t{a}", YEARS).replace("\n", "\t2018\n")
        + "\nInternational Monetary Fund, World Economic Outlook Database, October 2024\n",
        {"select": {"WEO Country Code": 134}},
        named("NGDP_RPCH", "PCPI", index=YEARS),
    ),
    "World Bank": (
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2025-01-28",\n\n'
        + across('"Country Name","Country Code","Indicator Name","Indicator Code","2012",', '"{y}",', YEARS)
        + across('"Aruba","ABW","GDP growth (annual %)","NY.GDP","",', '"{a}",', YEARS)
        + across('"Korea, Rep.","KOR","GDP growth (annual %)","NY.GDP","",', '"{b}",', YEARS),
        {},
        named("Aruba", "Korea, Rep.", index=YEARS),
    ),
    "World Bank DataBank": (
        across("Series Name,Series Code,Country Name", ",{y} [YR{y}]", YEARS)
        + across("GDP,NY.GDP,Chile", ",{a}", YEARS)
        + across("CPI,FP.CPI,Chile", ",{b}", YEARS)
        + ",,,,,,,,,,\nData from database: World Development Indicators,,,\nLast Updated: 01/28/2025,,,\n",
        {"columns": {"NY.GDP": "output"}},
        named("output", "CPI", index=YEARS),
    ),
    "BEA, a name twice": (
        '"Table 1.1.6. Real Gross Domestic Product"\n"[Billions of chained (2017) dollars]"\n'
        + across("Line,", ",{once}")
        + across("Line,", ",Q{q}")
        + across('1,"    Goods"', ",{a}")
        + across(",Addenda:", ",")
        + across('17,"  Goods"', ",{b}")
        + '"Legend / Footnotes:"\n"1. Chained dollars, 2017"\n',
        {},
        named("Goods (Line 1)", "Goods (Line 17)"),
    ),
    "BEA, years beside quarters": (
        [
            ["Table 1. Real GDP"],
            ["Line", None, 2018, 2019, 2018, None, None, None, 2019],
            [None, None, None, None, *filled("Q{q}")[:-1], "Q4r"],
            [1, "GDP", 2.5, 2.1, *A],
        ],
        {},
        named("GDP"),
    ),
    "BLS table": (
        [
            ["Consumer Price Index for All Urban Consumers (CPI-U)"],
            ["Series Id:", "CUSR0000SA0"],
            ["Base Period:", "1982-84=100"],
            ["Years:", "2018 to 2020"],
            [],
            ["Year", *filled("{t:%b}", *MONTHLY)[:12], "Annual", "HALF1", "HALF2"],
            [2018, *C[:12], 1, 2, 3],
            [2019, *C[12:], 4, 5, 6],
        ],
        {},
        named("CUSR0000SA0", index=MONTHS),
    ),
    "BLS table, the last year unfinished": (
        "Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n2018,0.4,-0.5,0.1,0.6,9\n2019,1.7,0.3(R),-3.3(P),,\n",
        {},
        named("value")[:-1],
    ),
    "BLS flat file": (
        "series_id        \tyear\tperiod\t       value\tfootnote_codes\n"
        + down("PRS85006023   \t{y}\tQ0{q}\t   {a}\t")
        + "PRS85006023\t2018\tQ05\t7\t\nPRS85006023\t2019\tQ05\t7\tR\n"
        + down("PRS85006103   \t{y}\tQ0{q}\t   {b}\tR"),
        {},
        named("PRS85006023", "PRS85006103"),
    ),
    "BLS data viewer": (
        "Series ID,Year,Period,Label,Value\n" + down("LNS14000000,{y},M{m:02},{y} {t:%b},{a}", *MONTHLY),
        {},
        named("LNS14000000", index=MONTHS),
    ),
    "ONS": (ONS, {}, named("D7BT")),
    "ONS, months": (ONS, {"frequency": "monthly"}, named("D7BT", index=MONTHS)),
    "ONS, years": (ONS, {"frequency": "Y"}, frame(YEARS[5:7], D7BT=[1.5, 2.5])),
    "ONS, by title": (ONS, {"columns": {"CPI INDEX 00: ALL ITEMS 2015=100": "prices"}}, named("prices")),
    "ONS bulletin": ("Period,GDP\n" + down("{once} Q{q},{a}"), {}, named("GDP")),
    "Bundesbank": (
        ";BBK01.A;BBK01.A_FLAGS;BBK01.B;BBK01.B_FLAGS\n;BIP / Deutschland;;Preise / Deutschland;\n"
        "Einheit;% p.a.;;2020=100;\n"
        "Dimension;Eins;;Eins;\nDezimalstellen;2;;2;\nStand vom;25.02.2025 08:00:12 Uhr;;25.02.2025 08:00:12 Uhr;\n"
        + down("{y}-Q{q};{ca};;{cb};Vorläufiger Wert")
        + ";Bemerkung: Ab 1991 Gesamtdeutschland.;;;\n",
        {},
        named("BBK01.A", "BBK01.B"),
    ),
    "Destatis table": (
        "GENESIS-Tabelle: 81000-0002\nVGR des Bundes: Deutschland, Quartale;;;\n;;Originalwerte;Originalwerte\n"
        ";;BIP;Private Konsumausgaben\n;;Prozent;Mrd. EUR\n"
        + down("{once};{q}. Quartal;{ca};{cb}").replace(";0,4", ";+0,4")
        + "__________\n© Statistisches Bundesamt (Destatis), 2025\nStand: 07.03.2025 / 10:00:00\n",
        {},
        named("BIP", "Private Konsumausgaben"),
    ),
    "Destatis table, across": (
        "Tabelle: 81000-0002\nVGR\nDeutschland\nBruttoinlandsprodukt, nominal\n"
        + across(";", ";{once}")
        + across(";", ";{q}. Quartal")
        + "Originalwerte\n"
        + across("BIP;Mrd. EUR", ";{cb}")
        + "Saisonbereinigt\n"
        + across("BIP;Mrd. EUR", ";{ca}")
        + "______\nHinweis\n© Statistisches Bundesamt (Destatis), 2025\nStand: 07.03.2025\n",
        {"select": {"section": "Saisonbereinigt"}},
        named("BIP"),
    ),
    "Destatis flat file": (
        "statistics_code;statistics_label;time_code;time_label;time;1_variable_code;1_variable_attribute_code;"
        "1_variable_attribute_label;2_variable_code;2_variable_label;2_variable_attribute_code;"
        "2_variable_attribute_label;value;value_unit;value_variable_code;value_variable_label;value_q\n"
        + down(GENESIS + "{ca};%;VGR014;BIP;e")
        + down(GENESIS + "{cb};2020=100;VGR015;Preise;p"),
        {},
        named("VGR014", "VGR015"),
    ),
    "INSEE": (
        '"Libellé";"PIB total";"Codes";"Consommation";"Codes"\n"idBank";"011794860";"";"011794863";""\n'
        '"Dernière mise à jour";"28/02/2025 08:45";"";"28/02/2025 08:45";""\n"Période";"";"";"";""\n'
        + down('"{y}-T{q}";"{a}";"A";"{b}";"P"', step=-1),
        {},
        named("PIB total", "Consommation"),
    ),
    "INSEE, across": (
        across('"Libellé";"idBank";"Dernière mise à jour";"Période"', ';"{y}-T{q}"')
        + across('"PIB";"011794860";"28/02/2025 08:45";""', ';"{a}"')
        + across('"Codes";"";"";""', ';"A"')
        + across('"Prix";"011794863";"28/03/2025 08:45";""', ';"{b}"'),
        {},
        named("PIB", "Prix"),
    ),
    "ISTAT": (
        '"ITTER107"|"Territorio"|"TIPO_DATO"|"Aggregato"|"TIME"|"Seleziona periodo"|"Value"|"Flag Codes"\n'
        + down('"IT"|"Italia"|"B1GQ"|"prodotto interno lordo"|"{y}-Q{q}"|"T{q}-{y}"|{a}|')
        + down('"IT"|"Italia"|"P3"|"consumi"|"{y}-Q{q}"|"T{q}-{y}"|{b}|'),
        {},
        named("B1GQ", "P3"),
    ),
    "INE": (
        "Tipo de dato;Agregados macroeconómicos;Periodo;Total\n"
        + down("Datos ajustados;PIB;{y}T{q};{ca}", step=-1)
        + down("Datos ajustados;Consumo;{y}T{q};{cb}", step=-1),
        {},
        named("PIB", "Consumo"),
    ),
    "Statistics Canada": (
        '"REF_DATE","GEO","DGUID","Prices","Estimates","UOM","UOM_ID","SCALAR_FACTOR","SCALAR_ID","VECTOR",'
        '"COORDINATE","VALUE","STATUS","SYMBOL","TERMINATED","DECIMALS"\n'
        + down(STATCAN.replace("#", "GDP").replace("@", '"v62305752","1.1.30","{a}"'))
        + down(STATCAN.replace("#", "Exports").replace("@", '"v62305745","1.2","{b}"')),
        {},
        named("GDP", "Exports"),
    ),
    "Statistics Canada, as displayed": (
        '"Gross domestic product, quarterly (x 1,000,000) 1"\n"Frequency: Quarterly"\n"Geography","Canada"\n'
        + across('"Estimates"', ',"Q{q} {y}"')
        + ',"Dollars"\n'
        + across('"GDP"', ',"{a}"')
        + across('"Exports"', ',"{b}"')
        + '\nFootnotes:\n1,"Revised in 2024."\n"How to cite: Statistics Canada. Table 36-10-0104-01"\n',
        {},
        named("GDP", "Exports"),
    ),
    "Statistics Netherlands": (
        "Perioden;Bbp_1\n" + down("{y}KW0{q};{a}") + "2018JJ00;5\n2019JJ00;6\n",
        {},
        named("Bbp_1"),
    ),
    "Statistics Sweden": (
        across('"användning"', ',"{y}K{q}"') + across('"BNP"', ",{a}") + across('"import"', ",{b}"),
        {},
        named("BNP", "import"),
    ),
    "Reserve Bank of Australia": (
        "G1 CONSUMER PRICE INFLATION\nTitle,Inflation,Consumer price index\nFrequency,Quarterly,Quarterly\n"
        'Units,Per cent,"Index, 2011/12=100"\n\nSource,ABS,ABS\nPublication date,30-Jan-2025,30-Jan-2025\n'
        "Series ID,GCPIAGQP,GCPIAG\n" + down("{end:%b-%Y},{a},{b}"),
        {},
        named("GCPIAGQP", "GCPIAG"),
    ),
    "Bank of Japan": (
        "Series code,MD02'MAM1\nName of time-series,M2\nUnit,100 million yen\nFrequency,MONTHLY\n"
        "Start of the time-series,2003/04\nEnd of the time-series,2025/01\nLast update,2025/02/12\n"
        + down("{y}/{m:02},{a}", *MONTHLY),
        {},
        named("MD02'MAM1", index=MONTHS),
    ),
    "Japan's Cabinet Office": (
        (
            "実質季節調整系列,,\n,国内総生産,民間消費\n"
            + "".join(
                f"{f'{p.year}/' * (p.quarter == 1)}{3 * p.quarter - 2:2}-{3 * p.quarter:2}.,{a},{b}\n"
                for p, a, b in zip(QUARTERS, A, B, strict=True)
            )
            + "＊年率で表示している。,,\n"
        ).encode("cp932"),
        {"encoding": "cp932"},
        named("国内総生産", "民間消費"),
    ),
    "Federal Reserve Board": (
        '"Series Description","Federal funds effective rate"\n"Unit:","Percent:_Per_Year"\n"Multiplier:","1"\n'
        '"Currency:","NA"\n"Unique Identifier: ","H15/H15/RIFSPFF_N.M"\n"Time Period","RIFSPFF_N.M"\n'
        + down("{y}-{m:02},{a}", *MONTHLY),
        {},
        named("RIFSPFF_N.M", index=MONTHS),
    ),
    "FRED, stacked": (
        "symbol,date,price\n" + down("GDPC1,{t:%Y-%m-%d},{a}") + down("PCEC,{t:%Y-%m-%d},{b}"),
        {},
        named("GDPC1", "PCEC"),
    ),
    "a panel": (PANEL, {"select": {"country": "DE"}}, named("gdp", "cpi")),
    "a panel, two countries": (
        PANEL,
        {"select": {"country": ["DE", "FR"]}},
        frame(**{"DE gdp": A, "DE cpi": B, "FR gdp": B, "FR cpi": A}),
    ),
    "a panel, numbered countries and rows": (
        pd.concat(
            [named("gdp", "cpi").assign(country_id=i, year=QUARTERS.year, quarter=QUARTERS.quarter) for i in (7, 9)]
        )
        .reset_index(drop=True)
        .to_csv(),
        {"select": {"country_id": 9}},
        named("gdp", "cpi"),
    ),
    "stacked by period": ("date,variable,value\n" + down("{y}Q{q},y,{a}\n{y}Q{q},r,{b}"), {}, named("y", "r")),
    "stacked, money by year": (
        "gads,series,value\n" + down("{y},M1,{a}\n{y},M2,{b}", YEARS),
        {},
        named("M1", "M2", index=YEARS),
    ),
    "stacked, with no overlap": (
        "date,series,value\n2018Q1,old,1\n2018Q2,old,2\n2018Q3,new,3\n",
        {},
        frame(QUARTERS[:3], old=[1, 2, np.nan], new=[np.nan, np.nan, 3]),
    ),
    "countries over indicators": (
        "country,DE,,FR,\nitem,gdp,cpi,gdp,cpi\n" + down("{y}Q{q},1,2,{a},{b}"),
        {"select": {"country": "FR"}},
        named("gdp", "cpi"),
    ),
    "years across, quarters down": (
        "Quarter,2018,2019\n" + "".join(f"Q{i + 1},{A[i]},{A[i + 4]}\n" for i in range(4)),
        {},
        named("value"),
    ),
    "years as headings": ("Period,y\n" + down("{once}\nQ{q},{a}"), {}, named("y")),
    "years' totals as headings": (
        "Period,y\n" + down("{once},9\n{r},{a}").replace("\n,9", ""),
        {},
        named("y"),
    ),
    "Roman quarters beside the year": ("Rok;Kwartał;PKB\n" + down("{once};{r};{ca}"), {}, named("PKB")),
    "numbered quarters with no heading": (",,y\n" + down("{once},{q},{a}"), {}, named("y")),
    "numbered quarters under the year": (
        across("", ",{once}") + across("", ",{q}") + across("y", ",{a}"),
        {},
        named("y"),
    ),
    "months beside the year": (
        "Jahr;Monat;VPI\n" + down("{once};{t:%B};{ca}", *MONTHLY).replace("March", "März").replace("May", "Mai"),
        {},
        named("VPI", index=MONTHS),
    ),
    "newest first, year once": (
        "Year,Quarter,y\n2019,Q4,11.7\n,Q3,-3.3\n,Q2,0.3\n,Q1,1.7\n2018,Q4,0.6\n,Q3,0.1\n,Q2,-0.5\n,Q1,0.4\n",
        {},
        named("y"),
    ),
    "names on the right": (across("", "{y}Q{q},")[:-1] + "item\n" + across("", "{a},")[:-1] + "y\n", {}, named("y")),
    "a title that changes": (
        "KEY,TIME_PERIOD,OBS_VALUE,TITLE\n" + down("MNA.Q,{y}-Q{q},{a},GDP as of {y}"),
        {},
        named("MNA.Q"),
    ),
    "numbers for names": (
        across("code", ",{y}Q{q}") + across("101", ",{a}") + across("102", ",{b}"),
        {},
        named("101", "102"),
    ),
    "dates and years among the metadata": (
        "2025-03-01\nName,GDP\nIndex (2015=100),100\nBase year,2015\n" + down("{y}Q{q},{a}"),
        {},
        named("GDP"),
    ),
    "a block for each country": (
        "date,y,r\nGermany,,\n" + down("{y}Q{q},{b},{a}") + "France,,\n" + down("{y}Q{q},{a},{b}"),
        {"select": {"section": "France"}},
        named("y", "r"),
    ),
    "a block for each series": (
        "date,y\n" + down("{y}Q{q},{a}") + "\ndate,r\n" + down("{y}Q{q},{b}"),
        {},
        named("y", "r"),
    ),
    "IMF portal, a row for each frequency": (
        across("SERIES_CODE,FREQUENCY,2018,2019", ",{y}-Q{q}")
        + across("DEU.B1GQ.A,Annual,5,6", ",")
        + across("DEU.B1GQ.Q,Quarterly,,", ",{a}"),
        {},
        named("DEU.B1GQ.Q"),
    ),
    "blocks with no overlap": (
        "date,old\n2018Q1,1\n2018Q2,2\ndate,new\n2018Q3,3\n",
        {},
        frame(QUARTERS[:3], old=[1, 2, np.nan], new=[np.nan, np.nan, 3]),
    ),
    "dates across": (
        across("series", ",{t:%d/%m/%Y}") + across("y", ",{a}") + across("r", ",{b}"),
        {},
        named("y", "r"),
    ),
    "numbered notes": (
        "date,y,r\n" + down("{y}Q{q},{a},{b}") + "1,Provisional\nVersion,3\nUpdated:,2025,3",
        {},
        named("y", "r"),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read(load, name):
    content, options, expected = LAYOUTS[name]
    assert_frame_equal(load(content, **options), expected)


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("abs_timeseries.xlsx", {"A2304402X": 511000, "A2304428W": 96.1}),
        (
            "bea_nipa.csv",
            {"Gross domestic product": 0.4, "Consumption": 1.4, "Goods": 2.4, "Services": 3.4, "Investment": 4.4},
        ),
        ("bundesbank.csv", {"BBNZ1.Q.DE.Y.H.0000.A": 103.41}),
        ("ecb_api.csv", {"ICP.M.U2.N.000000.4.INX": 105.55}),
        ("ecb_sdw.csv", {"MNA.Q.Y.I8.W2.S1.S1.B.B1GQ._Z._Z._Z.EUR.LR.N": 2835801.6}),
        ("eurostat_two_items.csv", {"B1GQ": 2835801.6, "P3": 2126851.2}),
        ("imf_wide.csv", {"Real GDP": 0.4, "Prices": 1.4, "Rate": 2.4}),
        ("ons_default.csv", {"IHYQ": 0.4}),
    ],
)
def test_a_whole_file_is_read(name, last):
    data = read(Path(__file__).with_name("agencies") / name)
    assert data.index.equals(pd.period_range("2018-01", "2020-12", freq="M" if name == "ecb_api.csv" else "Q"))
    assert data.iloc[-1].to_dict() == last
    assert data.notna().all(axis=None)


QUARTER_SPELLINGS = [
    *("{q}. Quartal {y}", "{y} {q}.Vj.", "{q}e trimestre {y}", "{q}ème trim. {y}", "{q}º trimestre de {y}"),
    *("{q}° trim {y}", "{r} trimestre {y}", "{y}T{r}", "{q}.º Trimestre de {y}", "{y} {q}e kwartaal*", "{y}K{q}"),
    *("{q}. kvartal {y}", "{q}:a kvartalet {y}", "{r} kw. {y}", "{r} kwartał {y} r.", "{y}. {r}. negyedév"),
    *("{r} квартал {y} г.", "{y}年第{q}季度", "{y}年第{q}四半期", "{y}년 {q}분기", "{y}.{q}/4", "{y}년 {q}/4분기"),
    *("{y}/Q{q}", "{r}/{y}", "{y}-{r}", "{y} Quarter {q}", "{y}Q{q} (p)", "{y}Q{q}¹", "{t:%b}-{end:%b} {y}"),
    *("{end:%b} Qtr {y}", "{y}年{t.month}-{end.month}月期", "{y}年{t.month}月～{end.month}月", "{y}年{t.month}月1日"),
]


@pytest.mark.parametrize("spelling", QUARTER_SPELLINGS)
def test_quarters_in_other_languages(load, spelling):
    assert_frame_equal(load(";y\n" + down(spelling + ";{a}", step=-1)), named("y"))
    assert_frame_equal(load(across("", ";" + spelling) + across("y", ";{a}")), named("y"))


@pytest.mark.parametrize(
    ("spelling", "names"),
    [
        ("{name} {y}", "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez"),
        ("{name}-{yy}", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
        (
            "1 de {name} de {y}",
            "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        ),
        ("{name}-{y}", "gen feb mar apr mag giu lug ago set ott nov dic"),
        ("{name}/{yy}", "jan fev mar abr mai jun jul ago set out nov dez"),
        ("{y} {name}", "januari februari maart april mei juni juli augustus september oktober november december"),
        ("{name} {y}", "jan feb mars apr maj juni juli aug sep okt nov des"),
        ("{name} {y}", "sty lut mar kwi maj cze lip sie wrz paź lis gru"),
        ("{y}年{name}月", "１ ２ ３ ４ ５ ６ ７ ８ ９ １０ １１ １２"),
        ("{y}年{name}月", "一 二 三 四 五 六 七 八 九 十 十一 十二"),
        ("{era}年{name}月", "1 2 3 4 5 6 7 8 9 10 11 12"),
        ("{y}년 {name}월", "01 02 03 04 05 06 07 08 09 10 11 12"),
    ],
)
def test_months_in_other_languages(load, spelling, names):
    eras = {2018: "平成30", 2019: "令和元"}
    labels = [
        spelling.format(name=names.split()[p.month - 1], y=p.year, yy=p.year % 100, era=eras[p.year]) for p in MONTHS
    ]
    assert_frame_equal(load(pd.DataFrame({"y": C}, labels).to_csv(sep=";")), named("y", index=MONTHS))


WIDE = across("item", ",{y}Q{q}") + across("y", ",{a}") + across("r", ",{b}")
LONG = "date,series,value\n" + down("{y}Q{q},y,{a}") + down("{y}Q{q},r,{b}")
TWO_FREQUENCIES = "date,series,value\n" + down("{y}Q{q},gdp,{a}") + down("{y}-{m:02},cpi,{a}", *MONTHLY)
REFUSED = [
    (EUROSTAT_TSV, {}, r"'geo' is one of 'DE', 'IT'; 'na_item' is one of 'B1GQ', 'P3'.*select=\{'geo': 'DE'\}"),
    (PANEL, {}, "'country' is one of 'DE', 'FR'.*--select country=DE"),
    (PANEL, {"select": {"country": "ES"}}, "No series has 'ES' as its 'country'. Choose among 'DE', 'FR'"),
    (PANEL, {"select": {"geo": "DE"}}, "no such label. Choose among 'country'"),
    (PANEL, {"select": "DE"}, "select must"),
    (PANEL, {"select": {"country": []}}, "select must"),
    ("date,y\n" + down("{y}Q{q},{a}"), {"select": {"geo": "DE"}}, "no labels"),
    ("date,y\n" + down("{y}Q{q},{a}"), {"frequency": "M"}, "does not convert"),
    (ONS, {"frequency": "W"}, "frequency must"),
    (TWO_FREQUENCIES, {}, "'cpi' would be left out. Pass frequency='Q' for its quarters or frequency='M'"),
    (TWO_FREQUENCIES, {"frequency": "Y"}, "has no years"),
    ("date,y,pop\n2018,,5\n2019,,6\n" + down("{y}Q{q},{a},"), {}, "'pop' would be left out"),
    ("date,y\n" + down("{y},{a}", YEARS) + "2021Q1,1\n2021Q2,2\n", {}, "differ in frequency"),
    ("date,y\n" + down("{y}Q{q},{a}").replace("2019Q4", "2019"), {}, "'2019' differ in frequency"),
    ("date,y\n" + down("{y}Q{q},{a}").replace("2018Q1", "2O18Q1"), {}, "'2O18Q1' where a period should be"),
    ("year,quarter,y\n2017,Q4,1\n,Q1,2\n,Q2,3\n,Q3,4\n2018,Q4,5\n,Q1,6\n,Q2,7\n,Q3,8\n", {}, "out of order"),
    ("year,quarter,y\n,Q1,1\n2018,Q2,2\n,Q3,3\n,Q4,4\n", {}, "'Q1' where a period should be"),
    ("year,ceturksnis,y\n" + down("{y},{q}. cet.,{a}"), {}, "not known as quarters"),
    ("date,y\n" + down("{y}年度,{a}", YEARS), {}, "where a period should be"),
    (("date,y\n" + down("{y}年第{q}四半期,{a}")).encode("cp932"), {}, "pass encoding="),
    ("date,y\n2018-S1,1\n2018-S2,2\n2019-S1,3\n", {}, "not a period"),
    (WIDE.replace("2019Q4", "2019Q5"), {}, "'2019Q5' where a period should be"),
    (WIDE.replace("2018Q1", "2018Q0"), {}, "'2018Q0' where a period should be"),
    (WIDE.replace("2019Q4", "2020Q1"), {}, "skip 2019Q4"),
    (WIDE.replace("2019Q4", "2019Q3"), {}, "2019Q3 is repeated"),
    (WIDE.replace("-0.5,", ""), {}, "8 cells in line 2"),
    (WIDE.replace("-0.5", "-0,5"), {}, "no period over the numbers in column 10"),
    (WIDE.replace("-0.5", "0.5x"), {}, "'y' holds '0.5x' in the period 2018Q2"),
    (WIDE + WIDE.replace("201", "202"), {}, "second table"),
    (WIDE + across("", ",{a}"), {}, "line 4 have no name"),
    (WIDE.replace("Q", " cet. "), {}, "Periods seem to run across"),
    ("item,2000,2005,2010\ny,1,2,3\n", {}, "not a month, a quarter or a year apart"),
    (",,,2019,,,\n,Q3,Q4,Q1,Q2,Q3,Q4\ny,1,2,3,4,5,6\n", {}, "'Q3' in column 2 has no year"),
    (LONG + "2019Q4,r,1\n", {}, "2019Q4 is repeated in the series 'r'"),
    (LONG.replace("2019Q4,r", "2019Q5,r"), {}, "'2019Q5' where a period should be in line 17"),
    (LONG.replace("-0.5", "-0,5"), {}, "Column 4 holds numbers"),
    ("TIME_PERIOD,OBS_VALUE,OBS_FLAG,geo\n2018Q1,1,,DE\n2018Q2,1,5,,DE\n2018Q3,1,,DE", {}, "5 cells in line 3"),
    (LONG.replace("-0.5", "5 m"), {}, "'5 m' in the period 2018Q2"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED, ids=[case[2][:40] for case in REFUSED])
def test_a_doubtful_layout_is_refused(load, content, options, message):
    with pytest.raises(DataError, match=message):
        load(content, **options)


@pytest.mark.parametrize("names", [("q1", "q2"), ("M1", "M2"), ("value", "total"), ("code", "may")])
def test_a_plain_table_is_not_taken_for_another_layout(load, names):
    data = named(*names, index=YEARS).assign(country="US", level=np.arange(2001.5, 2009))
    assert_frame_equal(load(data.to_csv()), data)


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
@pytest.mark.parametrize("rounds", [1, pytest.param(4, marks=pytest.mark.thorough)])
def test_a_damaged_layout_ends_in_a_result_or_a_data_error(load, rounds):
    rng = random.Random(seed())
    for content, options, _ in rounds * [case for case in LAYOUTS.values() if isinstance(case[0], str)]:
        try:
            data = load(damaged(content.encode(), rng), **options)
        except DataError as error:
            assert "data.csv: " in str(error)
        else:
            assert data.index.is_unique
            assert data.columns.is_unique


def test_the_command_makes_the_choice(tmp_path):
    (tmp_path / "data.csv").write_text(TWO_FREQUENCIES.replace(",gdp", ",2015=100"))

    def chosen(*options):
        arguments = parser().parse_args(["estimate", "x", "--data", str(tmp_path / "data.csv"), *options])
        return DataOptions.of(arguments).from_file()

    assert_frame_equal(chosen("--select", "series=2015=100"), named("2015=100"))
    assert_frame_equal(chosen("--frequency", "m"), named("cpi", index=MONTHS))
