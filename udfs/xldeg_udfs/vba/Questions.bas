' Asks the user where the data is. Cancel in any box stops the action.
Option Explicit
Option Private Module

' Settles the ranges and the limit for one kind of data, and remembers them in the workbook.
Public Sub ChooseData(ByVal book As Workbook, ByVal kind As String)
    Dim specs As Variant, places() As String, i As Long, limit As Double
    specs = InputsOf(kind)
    ReDim places(0 To UBound(specs))
    Propose book, kind, places
    If Not Confirmed(specs, places) Then
        For i = 0 To UBound(specs)
            If specs(i)(INPUT_NEED) <> "conditions" Then places(i) = AskRange(book, specs(i), places(i))
        Next i
    End If
    If HasLimit(kind) Then limit = AskNumber(LIMIT_PROMPT, SettingsRange(book, "threshold").Value)
    For i = 0 To UBound(specs)
        If specs(i)(INPUT_NEED) = "conditions" And UsesConditions(book, kind) Then places(i) = AskRange(book, specs(i), places(i))
    Next i
    For i = 0 To UBound(specs)
        RememberRange book, kind, specs(i)(INPUT_KEY), places(i)
    Next i
    If HasLimit(kind) Then KeepLimit SettingsRange(book, "threshold"), limit
End Sub

' Asks for the working conditions if the settings have come to need them since the ranges were chosen.
Public Sub ChooseConditions(ByVal book As Workbook, ByVal kind As String)
    Dim spec As Variant
    If Not UsesConditions(book, kind) Then Exit Sub
    For Each spec In InputsOf(kind)
        If spec(INPUT_NEED) = "conditions" Then
            If RecalledRange(book, kind, spec(INPUT_KEY)) Is Nothing Then RememberRange book, kind, spec(INPUT_KEY), AskRange(book, spec, "")
        End If
    Next spec
End Sub

' The remembered ranges, unless a block is selected; otherwise Python's guess from the selected table.
Private Sub Propose(ByVal book As Workbook, ByVal kind As String, places() As String)
    Dim specs As Variant, table As Range, known As Range, members As String, reply As String, i As Long
    Dim recall As Boolean
    specs = InputsOf(kind)
    recall = HasRanges(book, kind)
    If TypeName(Selection) = "Range" Then
        If Selection.CountLarge > 1 Then
            Set table = Selection
            recall = False
        ElseIf Not recall And MayHoldData(Selection.Worksheet) Then
            Set table = Selection.CurrentRegion
        End If
    End If
    If Not table Is Nothing Then
        If table.Areas.Count = 1 Then members = JsonMember("kind", kind) & JsonRange("table", table)
    End If
    reply = Prepare(book, members)
    For i = 0 To UBound(specs)
        If recall Then
            Set known = RecalledRange(book, kind, specs(i)(INPUT_KEY))
            If Not known Is Nothing Then places(i) = Qualified(known)
        ElseIf FieldOf(reply, specs(i)(INPUT_KEY)) <> "" Then
            places(i) = Qualified(OwnRange(book, table.Worksheet.Range(FieldOf(reply, specs(i)(INPUT_KEY)))))
        End If
    Next i
End Sub

' CurrentRegion fails on a protected sheet.
Private Function MayHoldData(ByVal sheet As Worksheet) As Boolean
    MayHoldData = Not (sheet.ProtectContents Or IsResultSheet(sheet)) And NameOn(sheet, "xldeg_format") Is Nothing
End Function

' One job makes both the guess and a Settings sheet, which is added if the workbook has none.
Public Function Prepare(ByVal book As Workbook, ByVal members As String) As String
    Dim shown As Object
    If members = "" And Not SettingsSheet(book) Is Nothing Then Exit Function
    Set shown = book.ActiveSheet
    Prepare = RunJob("prepare", members)
    If SettingsSheet(book) Is Nothing Then
        ImportSheets book, ""
        shown.Activate
    End If
End Function

Private Function Confirmed(ByVal specs As Variant, places() As String) As Boolean
    Dim summary As String, i As Long
    For i = 0 To UBound(specs)
        If places(i) = "" And specs(i)(INPUT_NEED) = "required" Then Exit Function
        If specs(i)(INPUT_NEED) <> "conditions" Then
            summary = summary & specs(i)(INPUT_LABEL) & ":  " & IIf(places(i) = "", "none", Replace(places(i), "$", "")) & vbLf
        End If
    Next i
    Confirmed = AskYesNo(summary & vbLf & "Use these ranges? Choose No to pick others.", True)
End Function

Private Function AskRange(ByVal book As Workbook, ByVal spec As Variant, ByVal proposal As String) As String
    Dim picked As Range
    If spec(INPUT_NEED) = "optional" Then
        If Not AskYesNo("Is there a range for '" & spec(INPUT_LABEL) & "'?" & vbLf & vbLf & spec(INPUT_PROMPT), proposal <> "") Then Exit Function
    End If
    If proposal <> "" And Application.ReferenceStyle <> xlA1 Then proposal = Application.ConvertFormula(proposal, xlA1, xlR1C1)
    ' Cancel returns False, which cannot be Set.
    On Error Resume Next
    Set picked = Application.InputBox(Prompt:=spec(INPUT_PROMPT), Title:="xldeg: " & spec(INPUT_LABEL), Default:=proposal, Type:=8)
    On Error GoTo 0
    If picked Is Nothing Then Err.Raise USER_INTERRUPT
    AskRange = Qualified(OwnRange(book, picked))
End Function

Private Function OwnRange(ByVal book As Workbook, ByVal picked As Range) As Range
    If picked.Worksheet.Parent.Name <> book.Name Then Refuse "Those cells are in another workbook. Copy them into " & book.Name & " first."
    If picked.Areas.Count > 1 Then Refuse "Those cells are in several pieces. Select one block."
    If IsResultSheet(picked.Worksheet) Then Refuse "'" & picked.Worksheet.Name & "' is a result sheet, which the next run replaces. Select data on a sheet of your own."
    Set OwnRange = picked
End Function

Public Function AskNumber(ByVal question As String, ByVal proposal As Variant) As Double
    Dim answer As Variant
    If IsEmpty(proposal) Or IsError(proposal) Then proposal = ""
    answer = Application.InputBox(Prompt:=question, Title:="xldeg", Default:=proposal, Type:=1)
    If VarType(answer) = vbBoolean Then Err.Raise USER_INTERRUPT
    AskNumber = answer
End Function

Public Function AskYesNo(ByVal question As String, ByVal likelyYes As Boolean) As Boolean
    Dim answer As Long
    answer = MsgBox(question, vbYesNoCancel + vbQuestion + IIf(likelyYes, vbDefaultButton1, vbDefaultButton2), "xldeg")
    If answer = vbCancel Then Err.Raise USER_INTERRUPT
    AskYesNo = (answer = vbYes)
End Function

' An unchanged limit is not written, since the cell may hold the user's own formula.
Private Sub KeepLimit(ByVal target As Range, ByVal limit As Double)
    Dim held As Variant
    held = target.Value
    If IsNumeric(held) And Not IsEmpty(held) Then
        If NumberText(CDbl(held)) = NumberText(limit) Then Exit Sub
    End If
    target.Value = limit
End Sub
