"""The command line, on files as people keep them."""

import re
import zipfile
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.helpers import WHEELS, long_wheels, reference, shared
from xldeg.data import limits

WIDE, LONG = WHEELS.to_csv(index=False), long_wheels()
ACROSS = WHEELS.set_index("km").T.rename_axis("wheel")
FLAGS = ("--threshold", 889, "--baseline", 966, "--interval", "wald", "--json")


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,")).removesuffix(",00")


TEXTS = {
    "wide": WIDE.encode(),
    "long": LONG.to_csv(index=False).encode(),
    "long, columns reversed, with an index": LONG.iloc[:, ::-1].to_csv().encode(),
    "long, no header": LONG[["wheel", "km", "diameter"]].to_csv(index=False, header=False).encode(),
    "long, with a date and remarks": LONG.assign(date="2024-03-01", remark="ok").to_csv(index=False).encode(),
    "long, with dates as day numbers": LONG.assign(date=45000 + LONG.km // 500).to_csv(index=False).encode(),
    "units in rows": ACROSS.to_csv().encode(),
    "numbered units in rows": ACROSS.set_axis(range(101, 115)).rename_axis("unit").to_csv().encode(),
    "numbered units in columns": WHEELS.set_axis(["km", *range(101, 115)], axis=1)
    .to_csv(index=False)
    .encode(),
    "times in headers": ACROSS.rename(columns="km_{}".format).to_csv().encode(),
    "worded times in headers": ACROSS.rename(columns="{:,} km".format).to_csv().encode(),
    "german": WHEELS.map(german, na_action="ignore")
    .to_csv(index=False, sep=";")
    .replace("wheel", "Räder")
    .encode("cp1252"),
    "two encodings in one file": LONG.to_csv(index=False)
    .replace("wheel ", "Räder ")
    .encode()
    .replace("ä".encode(), "ä".encode("cp1252"), 1),
    "unicode text": WHEELS.to_csv(index=False, sep="\t").encode("utf-16"),
    "titles and a footnote": f"Depot 4\nNew,966,Limit,889\n\n{WIDE}\nMeasured by gauge 7\n".encode(),
    "stacked headers": (
        ",Bogie A,,,,,,,Bogie B\n" + WIDE.replace("\n", "\n" + ",mm" * 14 + "\n", 1)
    ).encode(),
    "an average and a limit beside": WHEELS.assign(Average=WHEELS.iloc[:, 1:].mean(axis=1), Limit=889)
    .to_csv(index=False)
    .encode(),
}


def b10(done):
    assert done.code == 0, done.err
    return done.json["figures"][2]["estimate"]


def workbook(path, table, top=1, left=1, **cells):
    book = openpyxl.Workbook()
    book.active.title = "Readings"
    for row, values in enumerate(
        [list(table.columns), *table.astype(object).where(table.notna(), None).values], top
    ):
        for column, value in enumerate(values, left):
            book.active.cell(row, column, value)
    for address, value in cells.items():
        book.active[address] = value
    book.save(path)
    return book


@pytest.mark.parametrize("name", TEXTS)
def test_text_files_give_the_clean_result(tmp_path, xldeg_command, name):
    (tmp_path / "w.csv").write_bytes(TEXTS[name])
    done = xldeg_command("analyze", tmp_path / "w.csv", *FLAGS)
    assert b10(done) == pytest.approx(383326.93) and len(done.json["units"]) == 14


def test_a_table_at_g6_with_remarks_beside(tmp_path, xldeg_command):
    workbook(tmp_path / "w.xlsx", WHEELS, 6, 7, A1="Wheel survey", A3="Limit", B3=889, W7="checked", W8=2024)
    done = xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS)
    assert b10(done) == pytest.approx(383326.93)
    assert done.json["columns"] == [
        'Times: "km" in Readings!G7:G19',
        'Readings: "wheel 1" to "wheel 14" in Readings!H7:U19',
    ]
    assert len(xldeg_command("analyze", tmp_path / "w.xlsx", "--range", "G6:L19", *FLAGS).json["units"]) == 5


@pytest.mark.parametrize("system", ["1900", "1904", "serial numbers", "d/m/y"])
def test_dates_in_either_system(tmp_path, xldeg_command, system):
    days = [date(2020, 1, 1) + timedelta(km // 1000) for km in WHEELS.km]
    shown = {"serial numbers": 43831 + WHEELS.km // 1000, "d/m/y": [f"{day:%d/%m/%Y}" for day in days]}.get(
        system, days
    )
    book = workbook(tmp_path / "w.xlsx", WHEELS.assign(km=shown).rename(columns={"km": "Date"}))
    if system == "1904":
        book.epoch = CALENDAR_MAC_1904
        book.save(tmp_path / "w.xlsx")
    assert b10(xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS)) == pytest.approx(383.32693)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("#DIV/0!", 'Readings!C5 holds "#DIV/0!", an error'),
        ("=B5-1", "Readings!C5 is a formula with no saved value"),
        ("9O1.2", "Readings!C5"),
    ],
)
def test_a_bad_cell_in_a_workbook_is_never_a_blank(tmp_path, xldeg_command, content, message):
    workbook(tmp_path / "w.xlsx", WHEELS, C5=content)
    done = xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1) and message in done.err


def test_a_formulas_saved_value_is_read_and_a_stand_in_zero_is_not(tmp_path, xldeg_command):
    for name, value in (("saved", 958.31), ("unsaved", 0)):
        with xlsxwriter.Workbook(tmp_path / f"{name}.xlsx") as book:
            sheet = book.add_worksheet()
            for row, values in enumerate([WHEELS.columns, *WHEELS.astype(object).fillna("").values]):
                sheet.write_row(row, 0, values)
            sheet.write_formula("D5", "=966-7.69", None, value)
    assert b10(xldeg_command("analyze", tmp_path / "saved.xlsx", *FLAGS)) == pytest.approx(383326.93)
    assert (
        "D5 is a formula with no saved value"
        in xldeg_command("analyze", tmp_path / "unsaved.xlsx", *FLAGS).err
    )


@pytest.mark.parametrize(
    ("text", "flag", "settled"),
    [
        (
            LONG.assign(a=LONG.diameter, b=LONG.diameter + 1).drop(columns="diameter").to_csv(index=False),
            "--value",
            "a",
        ),
        (LONG.assign(hours=LONG.km / 50).to_csv(index=False), "--time", "km"),
        (WHEELS.round().map(german, na_action="ignore").to_csv(index=False, sep=";"), "--decimal", "comma"),
        (
            WHEELS[:12].assign(km=[f"01/{m:02}/2020" for m in range(1, 13)]).to_csv(index=False),
            "--date-order",
            "dmy",
        ),
    ],
    ids=["value", "time", "decimal", "dates"],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, xldeg_command, text, flag, settled):
    (tmp_path / "w.csv").write_text(text)
    done = xldeg_command("analyze", tmp_path / "w.csv", *FLAGS)
    assert done.code == 2 and flag in done.err
    expected = 233 if flag == "--date-order" else 383_327
    assert b10(xldeg_command("analyze", tmp_path / "w.csv", flag, settled, *FLAGS)) == pytest.approx(
        expected, 0.02
    )


def test_several_sheets_need_a_choice(tmp_path, xldeg_command):
    book = workbook(tmp_path / "w.xlsx", WHEELS)
    book.create_sheet("Notes", 0)["A1"] = "Gauge 7"
    book.save(tmp_path / "w.xlsx")
    assert xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS).code == 0
    book.copy_worksheet(book["Readings"])
    book.save(tmp_path / "w.xlsx")
    assert "--sheet" in xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS).err
    assert xldeg_command("analyze", tmp_path / "w.xlsx", "--sheet", "readings", *FLAGS).code == 0


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"PK\x03\x04 cut short",
        b"\xd0\xcf\x11\xe0 old",
        bytes(range(256)),
        b"km,a\n",
        b'km,a\n1,"2\n2,3\n',
    ],
)
def test_files_that_hold_no_table(tmp_path, xldeg_command, content):
    (tmp_path / "w.xlsx").write_bytes(content)
    done = xldeg_command("analyze", tmp_path / "w.xlsx", *FLAGS)
    assert done.code == 2 and "w.xlsx" in done.err


@pytest.mark.parametrize(
    ("scale", "message"), [(1e60, "B2 holds .* past the limit of 1e50"), (1e-60, "B2 holds .* smaller unit")]
)
def test_numbers_too_extreme_to_compute_with(tmp_path, xldeg_command, scale, message):
    (WHEELS.set_index("km") * scale).to_csv(tmp_path / "w.csv")
    assert re.search(message, xldeg_command("analyze", tmp_path / "w.csv", "--threshold", 889 * scale).err)


def test_a_mistake_in_the_flags_is_one_plain_line(xldeg_command):
    for arguments in (["w.csv"], ["w.csv", "--threshold", 1, "--levle", 0.9], ["w.csv", "--threshold", 1]):
        done = xldeg_command("analyze", *arguments)
        assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    ("command", "methods"), [("life", "mle, rrx, rry, bayes, auto"), ("destructive", "mle, bayes, auto")]
)
def test_help_offers_only_the_commands_own_methods(xldeg_command, command, methods):
    text = " ".join(xldeg_command(command, "--help").out.replace("│", " ").split())
    assert f"One of {methods}. Default: mle." in text


def test_limits_are_stated(tmp_path, xldeg_command, monkeypatch):
    workbook(tmp_path / "far.xlsx", WHEELS, XFD1048576=1)
    assert "the limit is 12,000,000 cells" in xldeg_command("analyze", tmp_path / "far.xlsx", *FLAGS).err
    workbook(tmp_path / "packed.xlsx", WHEELS)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/padding.xml", b" " * 2_000_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    assert (
        "unpacks to more than the limit of 1 GB"
        in xldeg_command("analyze", tmp_path / "packed.xlsx", *FLAGS).err
    )


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_glimpse_refuses_a_wide_table_past_the_limit_but_no_long_one(
    tmp_path, xldeg_command, monkeypatch, ending
):
    for name, value in {"READINGS": 1500, "GLIMPSE_BYTES": 3000, "BLOCK_BYTES": 10_000}.items():
        monkeypatch.setattr(limits, name, value)
    wide = pd.concat([ACROSS] * 14, ignore_index=True).add_prefix("km_").rename_axis("unit").reset_index()
    long = pd.concat([LONG.assign(wheel=LONG.wheel + letter) for letter in "abcdefgh"])
    tables = {"wide": wide, "within": wide[:120], "long": long.assign(load=11.5, speed=80, depot=4)}
    done = {}
    for name, table in tables.items():
        path = tmp_path / f"{name}.{ending}"
        (table.to_csv if ending == "csv" else table.to_excel)(path, index=False)
        done[name] = xldeg_command("analyze", path, *FLAGS)
    assert "readings in 13 columns" in done["wide"].err
    assert len(done["within"].json["units"]) == 120 and len(done["long"].json["units"]) == 112


def test_an_input_is_never_overwritten(tmp_path, xldeg_command):
    workbook(tmp_path / "w.xlsx", WHEELS)
    before = (tmp_path / "w.xlsx").read_bytes()
    (tmp_path / "link.xlsx").hardlink_to(tmp_path / "w.xlsx")
    for out in ("w.xlsx", "link.xlsx"):
        assert (
            "never overwritten"
            in xldeg_command("analyze", tmp_path / "w.xlsx", "--out", tmp_path / out, *FLAGS).err
        )
    assert "exists already" in xldeg_command("template", "report", "--out", tmp_path / "w.xlsx").err
    assert (tmp_path / "w.xlsx").read_bytes() == before


def test_the_demo_prints_the_wheel_result_and_writes_its_report(tmp_path, xldeg_command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = xldeg_command("demo")
    assert done.code == 0 and "380,000" in done.out and "simulated" in done.out
    assert [path.name for path in tmp_path.iterdir()] == ["xldeg-demo.xlsx"]


@pytest.mark.parametrize(
    ("file", "name"),
    [("bearing_cage", "bearing_cage"), ("shock_absorber",) * 2, ("turbine_wheel_interval", "turbine_wheel")],
)
def test_life_data_columns_are_guessed(xldeg_command, file, name):
    done = xldeg_command("life", shared(f"data/{file}.csv"), "--mode", "none", "--json")
    assert b10(done) == pytest.approx(reference(name)["weibull"]["quantile"][1], 1e-5)


def test_a_column_headed_censored_is_read_the_other_way_round(tmp_path, xldeg_command):
    (tmp_path / "a.csv").write_text("serial,hours,failed\n1,10,1\n2,25,0\n3,30,1\n4,44,1\n")
    (tmp_path / "b.csv").write_text("serial,hours,Censored\n1,10,0\n2,25,1\n3,30,0\n4,44,0\n")
    plain, censored = (xldeg_command("life", tmp_path / name, "--json") for name in ("a.csv", "b.csv"))
    assert b10(plain) == b10(censored) and "1 was read as not failed" in censored.json["warnings"][0]


def test_public_files_as_found(xldeg_command):
    found = xldeg_command(
        "analyze",
        shared("data/as_found/led_output_cp1252.csv"),
        "--threshold",
        0.7,
        "--terms",
        "arrhenius(Temperature (°C))",
        "--json",
    )
    clean = xldeg_command(
        "analyze",
        shared("data/led_temp_current.csv"),
        "--threshold",
        0.7,
        "--terms",
        "arrhenius(temp_c)",
        "--json",
    )
    assert b10(found) == pytest.approx(b10(clean))
    tools = shared("data/as_found/tool_wear.csv")
    assert "--value" in xldeg_command("analyze", tools, "--threshold", 0.3).err
    units = xldeg_command("analyze", tools, "--threshold", 0.3, "--value", "Vbmax", "--json").json["units"]
    assert len(units) == 8 and units[5]["unit"] == "End teeth Cutting edge 2 Vbmax (mm)"
