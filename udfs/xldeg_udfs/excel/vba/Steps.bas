' Takes the steps that Python asks for, which live/book.py lists and excel/book.py spells. It decides nothing.
Option Explicit
Option Private Module

Private Const MOST_CELLS As Double = 12000000#

' The answer, as JSON: the last step's result, or why a step failed. Esc passes through, and ends the job.
Public Function TakeSteps(ByVal book As Workbook, ByVal sent As String) As String
    Dim listed As Variant, outcome As String, i As Long
    listed = Split(sent, vbTab)
    On Error GoTo failed
    For i = 1 To UBound(listed)
        outcome = """result"":" & TakeStep(book, Split(listed(i), ","))
    Next i
finish:
    On Error GoTo 0
    ResumeCalculation
    Unquieten
    TakeSteps = "{""serial"":" & listed(0) & "," & outcome & "}"
    Exit Function
failed:
    If Err.Number = USER_INTERRUPT Then RequestCancel
    outcome = Err.Description
    If Err.Number <> REFUSAL Then outcome = "Excel stopped xldeg with error " & CStr(Err.Number) & ": " & outcome
    outcome = """refusal"":" & JsonText(outcome)
    Resume finish
End Function

Private Function TakeStep(ByVal book As Workbook, ByVal given As Variant) As String
    TakeStep = "null"
    Select Case given(0)
        Case "survey": TakeStep = Survey(book)
        Case "read": TakeStep = JsonGrid(SentGrid(Filled(Calculated(AreaIn(book, given(1))))))
        Case "content": TakeStep = Content(book.Worksheets(ItemIn(given(1))))
        Case "show": ShowCell AreaIn(book, given(1))
        Case "choose": TakeStep = AskChoice(ItemIn(given(1)), ItemsIn(given(2)))
        Case "number": TakeStep = AskNumber(ItemIn(given(1)))
        Case "export_pdf": TakeStep = ExportPdf(book, ItemsIn(given(1)))
        Case "require_free": RequireFree AreaIn(book, given(1))
        Case "insert": InsertFormula AreaIn(book, given(1)), ItemIn(given(2)), ItemIn(given(3)), ItemIn(given(4))
        Case Else: Edit book, given
    End Select
End Function

Private Sub Edit(ByVal book As Workbook, ByVal given As Variant)
    Quieten
    PauseCalculation
    Select Case given(0)
        Case "write": WriteValues Unlocked(AreaIn(book, given(1))), ItemsIn(given(2))
        Case "clear": Unlocked(AreaIn(book, given(1))).ClearContents
        Case "enter": Enter Unlocked(AreaIn(book, given(1))), ItemIn(given(2)), ItemIn(given(3))
        Case "define": DefineNames book, ItemsIn(given(1))
        Case "rename": book.Worksheets(ItemIn(given(1))).Name = ItemIn(given(2))
        Case "duplicate": DuplicateSheet book.Worksheets(ItemIn(given(1))), ItemIn(given(2))
        Case "hide": book.Worksheets(ItemIn(given(1))).Visible = xlSheetHidden
        Case "import": ImportSheets book, ItemsIn(given(2)), ItemsIn(given(3)), ItemsIn(given(4)), ItemIn(given(5))
        Case Else: Refuse "This add-in has no step '" & given(0) & "'. Run the xldeg setup again."
    End Select
End Sub

' A sheet's name, then top, left, bottom and right, counted from 0. An .xls sheet has fewer rows and columns.
Private Function AreaIn(ByVal book As Workbook, ByVal argument As String) As Range
    Dim parts As Variant, sheet As Worksheet, height As Long, breadth As Long
    parts = ItemsIn(argument)
    Set sheet = book.Worksheets(parts(0))
    height = Least(parts(3) + 1, sheet.Rows.Count) - parts(1)
    breadth = Least(parts(4) + 1, sheet.Columns.Count) - parts(2)
    Set AreaIn = sheet.Cells(parts(1) + 1, parts(2) + 1).Resize(height, breadth)
End Function

Private Function JsonArea(ByVal target As Range) As String
    JsonArea = "[" & JsonText(target.Worksheet.Name) & "," & CStr(target.Row - 1) & "," & CStr(target.Column - 1) & "," & CStr(LastRow(target) - 1) & "," & CStr(LastColumn(target) - 1) & "]"
End Function

Private Function Survey(ByVal book As Workbook) As String
    Dim sheet As Object, listed As String, unseen As String, guarded As String, locked As String, selected As String, cursor As String
    For Each sheet In book.Sheets
        listed = listed & "," & JsonText(sheet.Name)
        If sheet.Visible <> xlSheetVisible Or TypeName(sheet) <> "Worksheet" Then unseen = unseen & "," & JsonText(sheet.Name)
        If sheet.ProtectContents Then guarded = guarded & "," & JsonText(sheet.Name)
    Next sheet
    If book.ProtectStructure Then locked = "xldeg cannot add, show or copy sheets in a protected workbook. Turn off Review > Protect Workbook."
    selected = "null"
    cursor = "null"
    If TypeName(Selection) = "Range" Then
        If ActiveWorkbook.Name = book.Name Then
            selected = JsonArea(Selection.Areas(1))
            cursor = JsonArea(ActiveCell)
        End If
    End If
    Survey = "{""sheets"":[" & Mid$(listed, 2) & "],""hidden"":[" & Mid$(unseen, 2) & "],""protected"":[" & Mid$(guarded, 2) & "],""names"":[" & OurNames(book) & "]" & _
        ",""selection"":" & selected & ",""cursor"":" & cursor & ",""date1904"":" & IIf(book.Date1904, "true", "false") & _
        JsonMember("folder", book.Path) & JsonMember("locked", locked) & JsonMember("active", book.ActiveSheet.Name) & "}"
End Function

' The sheet, name and meaning of each. Excel puts a sheet before the name as it does in a formula.
Private Function OurNames(ByVal book As Workbook) As String
    Dim entry As Object, title As String, owner As String, listed As String
    For Each entry In book.Names
        title = Mid$(entry.Name, InStrRev(entry.Name, "!") + 1)
        If LCase$(Left$(title, 6)) = "xldeg_" Then
            owner = Left$(entry.Name, InStrRev(entry.Name, "!"))
            If owner <> "" Then owner = Left$(owner, Len(owner) - 1)
            If Left$(owner, 1) = "'" Then owner = Replace(Mid$(owner, 2, Len(owner) - 2), "''", "'")
            listed = listed & ",[" & JsonText(owner) & "," & JsonText(title) & "," & JsonText(entry.RefersTo) & "]"
        End If
    Next entry
    OurNames = Mid$(listed, 2)
End Function

Private Function Calculated(ByVal target As Range) As Range
    If Application.Calculation = xlCalculationManual Then target.Worksheet.Calculate
    Set Calculated = target
End Function

Private Function Filled(ByVal whole As Range) As Range
    Dim target As Range
    Set target = Trimmed(whole)
    If target.CountLarge > MOST_CELLS Then Refuse Replace(Qualified(target), "$", "") & " has too many cells. Keep the table alone on its sheet, and delete anything far from it."
    Set Filled = target
End Function

Private Function Content(ByVal sheet As Worksheet) As String
    Dim searched As Range, cell As Object, drawn As Object, listed As String, remarks As Long
    Set searched = WhereFormulasAre(sheet)
    If Not searched Is Nothing Then
        For Each cell In searched.Cells
            If cell.HasFormula Then listed = listed & ",[" & CStr(cell.Row - 1) & "," & CStr(cell.Column - 1) & "," & JsonText(FormulaOf(cell)) & "]"
        Next cell
    End If
    remarks = sheet.Comments.Count
    For Each drawn In sheet.Shapes
        If drawn.Type = 1 Or drawn.Type = 17 Then remarks = remarks + 1 ' msoAutoShape, msoTextBox
    Next drawn
    Content = "{""cells"":" & JsonGrid(AsGrid(Filled(sheet.Cells).Value)) & ",""formulas"":[" & Mid$(listed, 2) & "],""remarks"":" & CStr(remarks) & "}"
End Function

Private Function Unlocked(ByVal target As Range) As Range
    If target.Worksheet.ProtectContents Then Refuse "xldeg cannot write on '" & target.Worksheet.Name & "', which is protected. Click Review > Unprotect Sheet there."
    Set Unlocked = target
End Function

' Row by row. The apostrophe keeps a text from being taken for a number, a date or a formula.
Private Sub WriteValues(ByVal target As Range, ByVal items As Variant)
    Dim grid() As Variant, breadth As Long, i As Long
    breadth = target.Columns.Count
    ReDim grid(1 To target.Rows.Count, 1 To breadth)
    For i = 0 To UBound(items)
        If VarType(items(i)) <> vbString Then
            grid(i \ breadth + 1, i Mod breadth + 1) = items(i)
        ElseIf items(i) <> "" Then
            grid(i \ breadth + 1, i Mod breadth + 1) = "'" & items(i)
        End If
    Next i
    target.Value = grid
End Sub

Private Sub Enter(ByVal target As Object, ByVal formula As String, ByVal asArray As Boolean)
    If target.NumberFormat = "@" Then target.NumberFormat = "General"
    If asArray Then target.FormulaArray = formula Else EnterFormula target, formula
End Sub

' Three items for each: its sheet or none, its name, and its meaning. A name that exists is changed in place,
' since adding it would change a copied sheet's own name of that spelling instead.
Public Sub DefineNames(ByVal book As Workbook, ByVal items As Variant)
    Dim owner As Object, entry As Object, i As Long
    For i = 0 To UBound(items) Step 3
        If items(i) = "" Then Set owner = book Else Set owner = book.Worksheets(items(i))
        Set entry = NameOn(owner, items(i + 1))
        If entry Is Nothing Then
            owner.Names.Add Name:=items(i + 1), RefersTo:=items(i + 2), Visible:=(items(i) = "")
        ElseIf entry.RefersTo <> items(i + 2) Then
            entry.RefersTo = items(i + 2)
        End If
    Next i
End Sub

' The name defined on a sheet, or on a workbook itself, or Nothing.
Public Function NameOn(ByVal owner As Object, ByVal wanted As String) As Object
    Dim entry As Object, bare As String
    Set NameOn = Nothing
    For Each entry In owner.Names
        bare = entry.Name
        If TypeName(owner) <> "Workbook" Then bare = Mid$(bare, InStrRev(bare, "!") + 1)
        If LCase$(bare) = wanted Then
            Set NameOn = entry
            Exit Function
        End If
    Next entry
End Function

Private Sub ShowCell(ByVal target As Range)
    If target.Worksheet.Visible <> xlSheetVisible Then target.Worksheet.Visible = xlSheetVisible
    If target.EntireRow.Hidden And Not target.Worksheet.ProtectContents Then target.EntireRow.Hidden = False
    target.Worksheet.Parent.Activate
    target.Worksheet.Activate
    target.Select
End Sub
