' Finds inspections that were added below or beside the remembered ranges.
Option Explicit
Option Private Module

' The user confirms, because new numbers under a table may as well be its totals.
Public Sub OfferNewCells(ByVal book As Workbook, ByVal kind As String)
    Dim specs As Variant, places() As String, measured As Range, known As Range, wider As Range
    Dim moreRows As Long, moreColumns As Long, summary As String, i As Long
    specs = InputsOf(kind)
    ReDim places(0 To UBound(specs))
    Set measured = RecalledRange(book, kind, MeasureOf(kind))
    If measured.Rows.Count > 1 Then moreRows = RowsAdded(measured)
    If measured.Columns.Count > 1 Then moreColumns = ColumnsAdded(measured, moreRows)
    For i = 0 To UBound(specs)
        Set known = RecalledRange(book, kind, specs(i)(INPUT_KEY))
        If Not known Is Nothing Then
            If SameSheet(known, measured) And known.Column > LastColumn(measured) Then moreColumns = Least(moreColumns, known.Column - LastColumn(measured) - 1)
            If SameSheet(known, measured) And known.Row > LastRow(measured) Then moreRows = Least(moreRows, known.Row - LastRow(measured) - 1)
        End If
    Next i
    If moreRows + moreColumns = 0 Then Exit Sub
    For i = 0 To UBound(specs)
        Set known = RecalledRange(book, kind, specs(i)(INPUT_KEY))
        If Not known Is Nothing Then
            Set wider = Extended(known, measured, moreRows, moreColumns)
            If wider.Address <> known.Address Then
                places(i) = Qualified(wider)
                summary = summary & specs(i)(INPUT_LABEL) & ":  " & known.Address(False, False) & " becomes " & wider.Address(False, False) & vbLf
            End If
        End If
    Next i
    If Not AskYesNo("There are new numbers next to the data on '" & measured.Worksheet.Name & "'." & vbLf & vbLf & summary & vbLf & "Include them?", True) Then Exit Sub
    For i = 0 To UBound(specs)
        If places(i) <> "" Then RememberRange book, kind, specs(i)(INPUT_KEY), places(i)
    Next i
End Sub

' A range grows along each edge that it shares with the measured one.
Private Function Extended(ByVal known As Range, ByVal measured As Range, ByVal moreRows As Long, ByVal moreColumns As Long) As Range
    If Not SameSheet(known, measured) Or LastRow(known) <> LastRow(measured) Then moreRows = 0
    If Not SameSheet(known, measured) Or LastColumn(known) <> LastColumn(measured) Then moreColumns = 0
    Set Extended = known.Resize(known.Rows.Count + moreRows, known.Columns.Count + moreColumns)
End Function

' Down to the last number, past blank rows and hidden ones.
Private Function RowsAdded(ByVal measured As Range) As Long
    Dim grid As Variant, spare As Long, r As Long, c As Long
    spare = LastDataRow(measured.Cells(1, 1)) - LastRow(measured)
    If spare < 1 Then Exit Function
    grid = GridOf(Trimmed(measured.Worksheet.Cells(LastRow(measured) + 1, measured.Column).Resize(spare, measured.Columns.Count)))
    For r = 1 To UBound(grid, 1)
        For c = 1 To UBound(grid, 2)
            If IsReading(grid(r, c)) Then RowsAdded = r
        Next c
    Next r
End Function

' Rightwards up to the first column with no number.
Private Function ColumnsAdded(ByVal measured As Range, ByVal moreRows As Long) As Long
    Dim grid As Variant, spare As Long, r As Long, c As Long, found As Long
    spare = LastColumn(measured.Worksheet.UsedRange) - LastColumn(measured)
    If spare < 1 Then Exit Function
    grid = GridOf(Trimmed(measured.Worksheet.Cells(measured.Row, LastColumn(measured) + 1).Resize(measured.Rows.Count + moreRows, spare)))
    For c = 1 To UBound(grid, 2)
        For r = 1 To UBound(grid, 1)
            If IsReading(grid(r, c)) Then found = c
        Next r
        If found < c Then Exit For
    Next c
    ColumnsAdded = found
End Function

Private Function IsReading(ByVal entry As Variant) As Boolean
    If IsEmpty(entry) Or IsError(entry) Then Exit Function
    IsReading = IsNumeric(entry) Or VarType(entry) = vbDate
End Function

Private Function SameSheet(ByVal one As Range, ByVal other As Range) As Boolean
    SameSheet = (one.Worksheet.Name = other.Worksheet.Name)
End Function
