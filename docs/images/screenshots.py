"""Retakes the tour's screenshots: `python -m docs.images.screenshots`, in an editable install.

It installs the Calc extension in a temporary home and clicks through it, so it needs what tests/udfs/calc do.
"""

from contextlib import closing
from pathlib import Path

from tests.udfs.calc.desk import Desk, wait_for
from tests.udfs.calc.screen import HEIGHT, WIDTH, Screen
from tests.udfs.calc.user import CalcUser
from tests.udfs.wheels import TABLE

# Made up: the first ten wheels, each about one step further on.
NEXT_MONTH = [
    650_000,
    *(round(2 * now - before, 1) for before, now in zip(TABLE[-2][1:11], TABLE[-1][1:11], strict=True)),
]


def take(screen: Screen, name: str, width: int = WIDTH, height: int = HEIGHT) -> None:
    """Save the top left of the screen as calc-NAME.png, once it has stopped changing."""
    seen = []

    def has_settled() -> bool:
        screen.office.sheets()  # answered only when Calc is not busy
        seen.append(screen.picture().crop((0, 0, width, height)))
        return len(seen) > 12 and seen[-1] in seen[-12:-8]

    wait_for(has_settled, "the screen to settle")
    seen[-1].quantize(96).save(Path(__file__).with_name(f"calc-{name}.png"), optimize=True)


def fill_in(screen: Screen, task: str, inputs: dict[str, str], picture: str = "") -> None:
    with screen.office.command():
        screen.choose("xldeg", task)
        for label, text in inputs.items():
            screen.type_in(task, label, text)
        if picture:
            take(screen, picture, 900, 520)
        screen.press(screen.dialog(task), "OK")


def walk(screen: Screen) -> None:
    office, user = screen.office, CalcUser(screen)
    screen.open()
    office.rename("Sheet1", "Wheels")
    screen.paste(TABLE, "A1")
    screen.click_cell("B3")
    screen.open_menu("xldeg", "Analyse")
    take(screen, "menu", 860, 380)
    fill_in(screen, "Analyse", {"Limit": "889"}, "form")
    office.zoom(70)
    take(screen, "report", 800)

    office.select("Wheels study", "C5")
    office.zoom(90)
    take(screen, "study")

    fill_in(screen, "Forecast", {"Period": "100000"})
    worklist = "Wheels forecast worklist"
    user.note(worklist, "wheel 12", "Work order", "WO-1041")
    user.note(worklist, "wheel 5", "Remark", "Lathe, week 12")
    office.select(worklist, "A1")
    office.zoom(75)
    take(screen, "worklist")

    costs = {"Cost of a planned": "1000", "Cost of a failure": "10000", "Cost of an inspection": "20"}
    fill_in(screen, "Policy", costs, "costs")
    office.zoom(70)
    take(screen, "policy", 800, 520)

    user.put("Wheels", "A15", [NEXT_MONTH])
    office.select("Wheels forecast", "A4")
    office.zoom(70)
    take(screen, "stale", 800, 330)
    with office.command():
        screen.choose("xldeg", "Refresh")
    office.zoom(70)
    take(screen, "changed", 800)


if __name__ == "__main__":
    with closing(Desk()) as desk:
        desk.addin("install").check_returncode()
        with closing(Screen(desk)) as screen:
            walk(screen)
