' Every button comes through here, so that Excel's state is restored and errors are shown in one place.
Option Explicit
Option Private Module

' A button's tag is its command, then a colon and what the command is about.
Public Sub XldegClick(control As IRibbonControl)
    Dim parts As Variant, number As Long, reason As String
    parts = Split(control.Tag & ":", ":")
    If parts(0) = "cancel" Then
        RequestCancel
        Exit Sub
    ElseIf IsWaiting() Then
        Tell "xldeg is still working. Wait for it, or click Cancel run.", vbInformation
        Exit Sub
    End If
    On Error GoTo stopped
    KeepState
    Perform parts(0), parts(1)
finish:
    On Error Resume Next
    EndJob
    RestoreState
    If number = REFUSAL Then
        Tell reason, vbExclamation
    ElseIf number <> 0 And number <> USER_INTERRUPT Then
        Tell "Excel stopped xldeg with error " & CStr(number) & ": " & reason, vbCritical
    End If
    Exit Sub
stopped:
    number = Err.Number
    reason = Err.Description
    Resume finish
End Sub

Private Sub Perform(ByVal verb As String, ByVal subject As String)
    Select Case verb
        Case "run": ChooseAndRun OpenBook(True), subject
        Case "preview": PreviewTable OpenBook(True)
        Case "refresh": RefreshResults OpenBook(True)
        Case "settings": ShowSettings OpenBook(False)
        Case "insert": InsertFormula OpenBook(False), subject
        Case "new": NewFromTemplate subject
        Case "pdf": ExportPdf OpenBook(True)
        Case "repair": RepairLinks OpenBook(False)
        Case "check": CheckInstallation
        Case Else: Refuse "This add-in has no command '" & verb & "'. Run the xldeg setup again."
    End Select
End Sub

Private Function OpenBook(ByVal copiesSheets As Boolean) As Workbook
    If ActiveWorkbook Is Nothing Then Refuse "Open a workbook first. If it is in Protected View, click Enable Editing."
    If copiesSheets Then RequireUnprotected ActiveWorkbook
    Set OpenBook = ActiveWorkbook
End Function

' Workbooks.Add makes an unsaved copy, so the user chooses where it is kept.
Private Sub NewFromTemplate(ByVal title As String)
    RunJob "template", JsonMember("name", title)
    RepairQuietly Workbooks.Add(JobPath(OUTPUT_FILE))
End Sub

Private Sub CheckInstallation()
    Dim reply As String, answer As Variant
    reply = RunJob("check", "")
    If FieldOf(reply, "problems") <> "" Then Refuse FieldOf(reply, "problems")
    If OnMac() Then
        Tell "xldeg " & ADDIN_VERSION & " is installed, and its buttons work. Formulas need Excel for Windows.", vbInformation
    Else
        answer = AskPython(Array("XLDEG_VERSION"))
        Tell "xldeg " & CStr(answer) & " is installed, and its buttons and formulas reach Python.", vbInformation
    End If
End Sub
