"""A user of LibreOffice on a screen, who answers its real dialogs."""

import shutil
import uuid

from tests.udfs.calc.desk import wait_for
from tests.udfs.calc.screen import words
from tests.udfs.user import User, block, is_simulating


class CalcUser(User):
    def __init__(self, screen):
        self.screen, self.office, self.desk = screen, screen.office, screen.desk
        self.questions, self.forms = [], []

    def __getattr__(self, name):
        return getattr(self.office, name)

    def file(self, path):
        """Where this user can read it."""
        return self.desk.place(path, f"{uuid.uuid4().hex[:8]}{path.suffix}")

    def open(self, path):
        self.screen.open(self.file(path))

    def save(self, path):
        self.office.save(own := self.desk.home / f"{uuid.uuid4().hex[:8]}{path.suffix}")
        return shutil.copyfile(own, path)

    def active(self):
        return self.office.active_sheet()

    def sheets(self, only_visible=True):
        return self.office.sheets(only_visible)

    def put(self, sheet, first, rows):
        self.office.put(sheet, block(first, rows), [["" if v is None else v for v in row] for row in rows])

    def enter(self, sheet, cell, formula):
        """`formula` is spelled for Excel."""
        self.office.enter(sheet, cell, formula.replace("!", ".").replace(",", ";"))

    def click(self, command, inputs=None, *answers, cancel=False):
        """With `cancel`, the run is stopped once it is simulating."""
        office, before, answers, told = self.office, self.office.ended(), list(answers), []
        self.questions, self.forms = [], []
        office.dispatch(command)

        def ended():
            for dialog in (
                each for each in office.dialogs() if each["widgets"] and each["name"].startswith("xldeg")
            ):
                if dialog["name"] == "xldeg":
                    told.append(words(dialog))
                    office.answer("xldeg", {}, None, "OK")
                elif any(each["role"] == "text" for each in dialog["widgets"]):
                    self.forms.append(words(dialog))
                    refused = inputs is False or len(self.forms) > 1
                    texts = {label: str(value) for label, value in (inputs or {}).items()}
                    office.answer(dialog["name"], texts, None, "Cancel" if refused else "OK")
                else:
                    self.questions.append(words(dialog))
                    answer = answers.pop(0) if answers else False
                    office.answer(dialog["name"], {}, answer or None, "Cancel" if answer is False else "OK")
                wait_for(lambda shown=dialog: shown not in office.dialogs(), "the dialog to close")
            if cancel and any(is_simulating(text) for text in self.desk.progress()):
                office.dispatch("cancel")
            return office.ended() > before

        wait_for(ended, f"{command} to end")
        assert not answers, told
        return "\n".join(text.removesuffix("\nOK") for text in told)
