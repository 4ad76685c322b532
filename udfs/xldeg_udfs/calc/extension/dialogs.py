"""What the user is told and asked. A dialog that is cancelled gives None."""

from __future__ import annotations

import math
from typing import Any, Callable

from .office import Component, api, enum, path_of, properties, service

TITLE = "xldeg"
BUTTONS_OK, BUTTONS_YES_NO = 1, 3
OK, YES = 1, 2  # MessageBoxResults
PUSH_OK, PUSH_CANCEL = 1, 2
SAVE_WITH_EXTENSION = 10  # TemplateDescription
LONGEST_MESSAGE = 2000
# In the dialog's own units, of which a letter is about 4 by 8.
WIDTH, MARGIN, ROW, LINE, LABEL, BUTTON = 330, 8, 16, 9, 130, 46
RED, GREY = 0xC00000, 0x595959


class Later:
    """An answer that comes once the user has selected cells: `start` is given the function that takes it."""

    def __init__(self, start: Callable[[Callable[[Any], None]], None]) -> None:
        self.start = start


class _Click(Component, api("awt.XActionListener")):  # type: ignore[misc]
    def __init__(self, act: Callable[[], None]) -> None:
        self._act = act

    def actionPerformed(self, event: Any) -> None:
        self._act()

    def disposing(self, event: Any) -> None:
        pass


class _Picked(Component, api("sheet.XRangeSelectionListener")):  # type: ignore[misc]
    """Listens while the user selects cells, and calls `then` with their address, or "" if cancelled."""

    def __init__(self, controller: Any, then: Callable[[str], None]) -> None:
        self._controller, self._then = controller, then
        controller.addRangeSelectionListener(self)

    def _end(self, address: str) -> None:
        self._controller.removeRangeSelectionListener(self)
        self._then(address)

    def done(self, event: Any) -> None:
        self._end(event.RangeDescriptor)

    def aborted(self, event: Any) -> None:
        self._end("")

    def disposing(self, event: Any) -> None:
        pass


class _Form:
    """A dialog, laid out from the top down."""

    def __init__(self, title: str) -> None:
        self._model = service("awt.UnoControlDialogModel")
        self._model.Title, self._model.Width = title, WIDTH
        self.dialog = service("awt.UnoControlDialog")
        self.dialog.setModel(self._model)
        self.y = MARGIN

    def add(self, kind: str, x: int, width: int, height: int, drop: int = 0, **values: object) -> Any:
        """Adds a control at the present height, or `drop` below it, and returns it."""
        model = self._model.createInstance(f"com.sun.star.awt.UnoControl{kind}Model")
        number = len(self._model.ElementNames)
        values.update(PositionX=x, PositionY=self.y + drop, Width=width, Height=height, TabIndex=number)
        for name, value in values.items():
            setattr(model, name, value)
        self._model.insertByName(f"control{number}", model)
        return self.dialog.getControl(f"control{number}")

    def paragraph(self, text: str, **values: Any) -> None:
        """Adds wrapped text across the dialog, unless it is empty, and moves down past it."""
        if text:
            text, across = text[:LONGEST_MESSAGE], WIDTH - 2 * MARGIN
            height = LINE * sum(max(1, math.ceil(4 * len(line) / across)) for line in text.splitlines())
            self.add("FixedText", MARGIN, across, height, Label=text, MultiLine=True, NoLabel=True, **values)
            self.y += height + MARGIN // 2

    def run(self, parent: Any, focus: Any) -> bool:
        """Adds OK and Cancel, shows the dialog, and returns whether OK was clicked."""
        self.y += MARGIN // 2
        right = WIDTH - MARGIN - BUTTON
        self.add(
            "Button", right - BUTTON - 4, BUTTON, 14, Label="OK", PushButtonType=PUSH_OK, DefaultButton=True
        )
        self.add("Button", right, BUTTON, 14, Label="Cancel", PushButtonType=PUSH_CANCEL)
        self._model.Height = self.y + 14 + MARGIN
        self.dialog.setVisible(False)
        self.dialog.createPeer(service("awt.Toolkit"), parent)
        outer, inner = parent.getPosSize(), self.dialog.getPosSize()
        self.dialog.setPosSize((outer.Width - inner.Width) // 2, (outer.Height - inner.Height) // 3, 0, 0, 3)
        focus.setFocus()
        return self.dialog.execute() == OK


class Dialogs:
    """Shows xldeg's dialogs. `soon` runs a function on the main thread, once the present event is over."""

    def __init__(self, frame: Any, soon: Callable[[Callable[[], None]], None]) -> None:
        self._frame, self._soon = frame, soon

    def _box(self, kind: str, buttons: int, text: str) -> int:
        if len(text) > LONGEST_MESSAGE:
            text = text[:LONGEST_MESSAGE] + " ..."
        shape = enum("com.sun.star.awt.MessageBoxType", kind)
        box = service("awt.Toolkit").createMessageBox(
            self._frame.ContainerWindow, shape, buttons, TITLE, text
        )
        try:
            return box.execute()
        finally:
            box.dispose()

    def tell(self, text: str, kind: str = "INFOBOX") -> None:
        self._box(kind, BUTTONS_OK, text)

    def _confirm(self, question: str) -> bool:
        return self._box("QUERYBOX", BUTTONS_YES_NO, question) == YES

    def choose(self, question: str, answers: list[str]) -> int | None:
        """Asks the user to pick an answer from a list, and returns its index."""
        form = _Form(f"{TITLE}: Which is it?")
        form.paragraph(question)
        height = (LINE + 1) * len(answers) + 6
        listed = form.add("ListBox", MARGIN, WIDTH - 2 * MARGIN, height)
        listed.addItems(tuple(answers), 0)
        listed.Model.SelectedItems = (0,)
        form.y += height + 2
        try:
            return listed.SelectedItemPos if form.run(self._frame.ContainerWindow, listed) else None
        finally:
            form.dialog.dispose()

    def form(self, title: str, notes: str, problem: str, fields: list[dict[str, Any]]) -> Later:
        """Shows a form, whose answer is each field's text. It closes while the user selects cells."""

        def show(answer: Callable[[Any], None]) -> None:
            accepted, picking = self._show_form(title, notes, problem, fields)
            if picking is None:
                answer([field["value"] for field in fields] if accepted else None)
                return

            def picked(address: str) -> None:
                picking["value"] = address or picking["value"]
                self._soon(lambda: show(answer))

            controller = self._frame.Controller
            _Picked(controller, picked)
            controller.startRangeSelection(
                properties(Title=f"{TITLE}: {picking['label']}", CloseOnMouseRelease=True)
            )

        return Later(show)

    def _show_form(
        self, title: str, notes: str, problem: str, fields: list[dict[str, Any]]
    ) -> tuple[bool, Any]:
        """Shows the form once. Returns whether OK was clicked, and any field whose Select was."""
        form, picking, edits = _Form(f"{TITLE}: {title}"), [], []

        def pick(field: dict[str, Any]) -> Any:
            def end() -> None:
                picking.append(field)
                form.dialog.endExecute()

            return _Click(end)

        form.paragraph(notes)
        form.paragraph(problem, TextColor=RED)
        for field in fields:
            form.add("FixedText", MARGIN, LABEL, LINE, 2, Label=field["label"], HelpText=field["help"])
            across = WIDTH - 2 * MARGIN - LABEL
            if field["takes_cells"]:
                across -= BUTTON + 4
            edits.append(
                form.add("Edit", MARGIN + LABEL, across, 13, Text=field["value"], HelpText=field["help"])
            )
            if field["takes_cells"]:
                button = form.add("Button", WIDTH - MARGIN - BUTTON, BUTTON, 13, Label="Select...")
                button.addActionListener(pick(field))
            form.y += ROW - 2
            form.paragraph(field["help"], TextColor=GREY)
        empty = [edit for edit, field in zip(edits, fields) if field["needed"] and not field["value"]]
        try:
            accepted = form.run(self._frame.ContainerWindow, (empty or edits)[0])
            for field, edit in zip(fields, edits):
                field["value"] = edit.Text
        finally:
            form.dialog.dispose()
        return accepted, picking[0] if picking else None

    def pdf_target(self) -> str | None:
        """Asks where to save the PDF, and for leave to replace a file. Returns the path."""
        document, picker = self._frame.Controller.Model, service("ui.dialogs.FilePicker", SAVE_WITH_EXTENSION)
        picker.appendFilter("PDF", "*.pdf")
        picker.setDefaultName((document.Title.rpartition(".")[0] or document.Title) + ".pdf")
        if document.URL.startswith("file:"):
            picker.setDisplayDirectory(document.URL.rpartition("/")[0])
        if picker.execute() != OK:
            return None
        target = picker.SelectedFiles[0]
        if not target.lower().endswith(".pdf"):
            target += ".pdf"
            if service("ucb.SimpleFileAccess").exists(target):
                return path_of(target) if self._confirm(f"{path_of(target)} exists. Replace it?") else None
        return path_of(target)
