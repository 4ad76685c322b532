' The ranges that an analysis proposes before it asks.
Option Explicit
Option Private Module

' Python's guess from the table that the user points at; failing a table, the remembered ranges.
Public Sub Propose(ByVal book As Workbook, ByVal kind As String, places() As String)
    Dim specs As Variant, table As Range, known As Range, members As String, reply As String, i As Long
    specs = InputsOf(kind)
    Set table = PointedAt(HasRanges(book, kind))
    If Not table Is Nothing Then
        If table.Areas.Count = 1 Then members = JsonMember("kind", kind) & JsonRange("table", table)
    End If
    reply = Prepare(book, members)
    For i = 0 To UBound(specs)
        Set known = Nothing
        If FieldOf(reply, specs(i)(INPUT_KEY)) <> "" Then
            Set known = table.Worksheet.Range(FieldOf(reply, specs(i)(INPUT_KEY)))
        ElseIf table Is Nothing And HasRanges(book, kind) Then
            Set known = RecalledRange(book, kind, specs(i)(INPUT_KEY))
        End If
        If Not known Is Nothing Then places(i) = Qualified(known)
    Next i
End Sub

' The selected block or, while no ranges are remembered, the table around the cursor; or Nothing.
Private Function PointedAt(ByVal remembers As Boolean) As Range
    Dim table As Range, bottom As Long
    Set PointedAt = Nothing
    If TypeName(Selection) <> "Range" Then Exit Function
    If IsResultSheet(ActiveSheet) Or IsSettingsSheet(ActiveSheet) Then Exit Function
    ' A cursor on a merged cell selects several. CurrentRegion fails on a protected sheet.
    If Selection.CountLarge > ActiveCell.MergeArea.CountLarge Then
        Set table = Selection
    ElseIf remembers Or ActiveSheet.ProtectContents Then
        Exit Function
    Else
        Set table = ActiveCell.CurrentRegion
    End If
    bottom = LastDataRow(ActiveCell)
    If table.Areas.Count = 1 And table.Row <= bottom And bottom < LastRow(table) Then Set table = table.Resize(bottom - table.Row + 1)
    Set PointedAt = table
End Function
