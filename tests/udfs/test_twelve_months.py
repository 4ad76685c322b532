"""A year of careless use of one workbook with two studies. All readings are simulated."""

import random

import pytest
from openpyxl.utils import get_column_letter
from pytest import approx

import xldeg
from tests.helpers import b_life
from tests.udfs.user import brief_template
from tests.udfs.wheels import save

SEED = 12
FLEET, BENCH = "Fleet forecast", "Bench life"


class Year:
    """The fleet has a row for each reading, and a worklist. The bench has a column for each specimen."""

    def __init__(self, user, folder):
        self.user, self.folder, self.random = user, folder, random.Random(SEED)
        self.fleet, self.bench, self.study = "Fleet", "Bench", "Fleet study"
        self.rates = {f"W{number}": self.random.uniform(0.2, 0.4) for number in range(1, 6)}
        self.born, self.notes, self.month = dict.fromkeys(self.rates, 0), {}, 3
        self.drifts = {f"S{number}": self.random.uniform(0.3, 0.6) for number in range(1, 5)}

    def reading(self, wheel, month):
        age = month - self.born[wheel]
        return [wheel, 10_000 * age, round(32 - self.rates[wheel] * age + self.random.gauss(0, 0.04), 2)]

    def drift(self, specimen, month):
        return round(self.drifts[specimen] * month + self.random.gauss(0, 0.05), 2)

    def begin(self):
        fleet = [
            ["wheel", "km", "flange"],
            *(self.reading(w, month) for month in range(4) for w in self.rates),
        ]
        bench = [
            ["hours", *self.drifts],
            *([700 * m, *(self.drift(s, m) for s in self.drifts)] for m in range(4)),
        ]
        self.user.open(save(self.folder / "depot.xlsx", {"Fleet": fleet, "Bench": bench}))
        template = str(self.user.file(brief_template(self.folder / "brief.xlsx")))
        for sheet, task, inputs in (
            ("Fleet", "forecast", {"Limit": 26, "Period": 30_000}),
            ("Bench", "analyse", {"Limit": 10}),
        ):
            self.user.select(sheet, "B2")
            assert self.user.click("settings") == ""
            self.user.set(
                f"{sheet} study",
                Report=template,
                method=None,
                interval="wald" if task == "analyse" else None,
                **inputs,
            )
            assert self.user.click(f"run:{task}") == ""

    def table(self, sheet):
        """What is on the sheet, without empty rows and columns."""
        rows = [[None if value == "" else value for value in row] for row in self.user.values(sheet)]
        used = [i for i in range(len(rows[0])) if any(row[i] is not None for row in rows)]
        return [[row[i] for i in used] for row in rows if any(value is not None for value in row)]

    def last_row(self, sheet):
        return max(i for i, row in enumerate(self.user.values(sheet), 1) if any(value != "" for value in row))

    def inspect(self):
        """The fleet's rows go under the table, after a gap, or at its top."""
        self.month += 1
        rows, where = (
            [self.reading(wheel, self.month) for wheel in self.rates],
            self.random.choice(["below", "gap", "top"]),
        )
        if where == "top":
            self.user.insert(self.fleet, f"2:{len(rows) + 1}")
        self.user.put(
            self.fleet, f"A{2 if where == 'top' else self.last_row(self.fleet) + 1 + (where == 'gap')}", rows
        )
        header = self.user.values(self.bench)[0]
        row = [700 * self.month, *(self.drift(name, self.month) if name else None for name in header[1:])]
        self.user.put(self.bench, f"A{self.last_row(self.bench) + 1}", [row])

    def add_a_wheel(self):
        wheel = f"N{self.month}"
        self.rates[wheel], self.born[wheel] = self.random.uniform(0.2, 0.4), self.month - 1
        rows = [self.reading(wheel, month) for month in (self.month - 1, self.month)]
        self.user.put(self.fleet, f"A{self.last_row(self.fleet) + 1}", rows)

    def add_a_specimen(self):
        name, width = f"S{len(self.drifts) + 1}", len(self.user.values(self.bench)[0])
        self.drifts[name] = self.random.uniform(0.3, 0.6)
        letter = get_column_letter(self.random.choice([2, width + 1]))
        self.user.insert(self.bench, f"{letter}:{letter}")
        hours = [row[0] for row in self.user.values(self.bench)[1:] if row[0] != ""]
        self.user.put(self.bench, f"{letter}1", [[name], *([self.drift(name, each / 700)] for each in hours)])

    def sort_the_tables(self):
        self.user.sort(
            self.fleet,
            f"A1:C{self.last_row(self.fleet)}",
            self.random.randrange(3),
            self.random.random() < 0.5,
        )

    def sort_the_worklist(self):
        rows = self.user.values(f"{FLEET} worklist")
        width = max(i for i, title in enumerate(rows[1], 1) if title and len(title) < 40)
        self.user.sort(f"{FLEET} worklist", f"A2:{get_column_letter(width)}{len(self.listed) + 2}", 1, False)

    def filter_the_fleet(self):
        self.user.filter(
            self.fleet, f"A1:C{self.last_row(self.fleet)}", 0, self.random.choice(list(self.rates))
        )

    def rename_the_sheets(self):
        for attribute in ("fleet", "bench", "study"):
            name = f"{attribute}'s {self.month}, new"
            self.user.rename(getattr(self, attribute), name)
            setattr(self, attribute, name)

    def rename_a_wheel(self):
        old = self.random.choice(
            [wheel for wheel in self.rates if any(wheel == unit for unit, _ in self.notes)]
        )
        column = [[f"{old}x" if row[0] == old else row[0]] for row in self.user.values(self.fleet)]
        self.user.put(self.fleet, "A1", column)
        self.rates[f"{old}x"], self.born[f"{old}x"] = self.rates.pop(old), self.born.pop(old)
        self.notes = {
            (f"{old}x" if unit == old else unit, title): note for (unit, title), note in self.notes.items()
        }

    def rename_a_header(self):
        self.user.put(self.fleet, "C1", [[f"flange {self.month} (mm)"]])

    def save_and_reopen(self):
        ending = "ods" if hasattr(self.user, "office") and self.random.random() < 0.5 else "xlsx"
        self.user.open(self.user.save(self.folder / f"month {self.month}.{ending}"))

    def cancel_a_run(self):
        """The bench's, made long for the purpose."""
        self.user.set("Bench study", interval="bootstrap", replicates=1_000_000, path="power")
        assert self.user.click("refresh", cancel=True) == ""
        self.user.set("Bench study", interval="wald", replicates=None, path=None)
        assert self.user.figure("analyse_b10") == self.b10 and self.user.is_stale(BENCH)

    def type_a_note(self):
        unit, title = (
            self.random.choice(list(self.listed)),
            self.random.choice(["Work order", "Remark", "Shed"]),
        )
        self.notes[unit, title] = self.random.choice([f"WO-{self.month}", self.month + 0.5])
        self.user.note(f"{FLEET} worklist", unit, title, self.notes[unit, title])

    def check(self):
        user, (_, *rows) = self.user, self.table(self.fleet)
        wheel, km, flange = zip(*rows, strict=True)
        fresh = xldeg.forecast(km, flange, 26, wheel, horizon=30_000)
        self.listed = user.worklist(f"{FLEET} worklist")
        assert {unit: row["Priority"] for unit, row in self.listed.items()} == {
            u.unit: u.priority for u in fresh.units
        }
        assert {unit: row["Remaining"] or 0 for unit, row in self.listed.items()} == approx(
            {u.unit: u.remaining or 0 for u in fresh.units}, rel=1e-6
        )
        page = user.words(FLEET)
        assert f"{len(set(wheel))} units" in page and f"{len(rows)} readings of flange" in page
        bench = self.table(self.bench)
        life = xldeg.analyze([row[:1] for row in bench], [row[1:] for row in bench], 10, interval="wald")
        self.b10 = user.figure("analyse_b10")
        assert self.b10 == approx(b_life(life, 0.1).estimate, rel=1e-6)
        typed = {
            (unit, title): row.get(title)
            for unit, row in self.listed.items()
            for title in ("Work order", "Remark", "Shed")
        }
        assert {place: note for place, note in typed.items() if note} == self.notes
        assert not user.is_stale(FLEET) and not user.is_stale(BENCH) and len(user.sheets(False)) == 7


@pytest.mark.slow
@pytest.mark.long
def test_after_each_rerun_the_figures_are_those_of_the_table_and_every_note_is_there(calc_user, tmp_path):
    user = calc_user  # the model of Excel interprets its VBA too slowly for a year of it
    year = Year(user, tmp_path)
    year.begin()
    year.check()
    acts = [
        year.add_a_wheel,
        year.add_a_specimen,
        year.sort_the_tables,
        year.sort_the_worklist,
        year.filter_the_fleet,
    ]
    acts += [
        year.rename_the_sheets,
        year.rename_a_wheel,
        year.rename_a_header,
        year.save_and_reopen,
        year.cancel_a_run,
    ]
    # Each act comes at least twice, in an order of chance.
    months = [[] for _ in range(12)]
    for act in acts:
        for month in year.random.sample(months, 2):
            month.append(act)
    for careless in months:
        year.type_a_note()
        year.inspect()
        assert user.is_stale(FLEET) and user.is_stale(BENCH)
        for act in sorted(careless, key=lambda act: act in (year.filter_the_fleet, year.cancel_a_run)):
            act()
        assert user.click("refresh") == "" and not user.questions, [act.__name__ for act in careless]
        year.check()
        if year.filter_the_fleet in careless:
            user.filter(year.fleet, f"A1:C{year.last_row(year.fleet)}", 0, "")
