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
    Perform parts(0), control.Tag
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

Private Sub Perform(ByVal verb As String, ByVal action As String)
    Dim notice As String
    Select Case verb
        Case "new"
            ' Workbooks.Add makes an unsaved copy, so the user chooses where it is kept.
            RunJob action, Nothing
            RepairQuietly Workbooks.Add(JobPath(OUTPUT_FILE))
        Case "repair": RepairLinks OpenBook()
        Case "check": CheckInstallation
        Case Else: notice = FieldOf(RunJob(action, OpenBook()), "notice")
    End Select
    If notice <> "" Then Tell notice, vbInformation
End Sub

Private Function OpenBook() As Workbook
    If ActiveWorkbook Is Nothing Then Refuse "Open a workbook first. If it is in Protected View, click Enable Editing."
    Set OpenBook = ActiveWorkbook
End Function

Private Sub CheckInstallation()
    Dim reply As String, answer As Variant
    reply = RunJob("check", Nothing)
    If FieldOf(reply, "problems") <> "" Then Refuse FieldOf(reply, "problems")
    If OnMac() Then
        Tell "xldeg " & ADDIN_VERSION & " is installed, and its buttons work. Formulas need Excel for Windows.", vbInformation
    Else
        answer = AskPython(Array("XLDEG_VERSION"))
        Tell "xldeg " & CStr(answer) & " is installed, and its buttons and formulas reach Python.", vbInformation
    End If
End Sub
