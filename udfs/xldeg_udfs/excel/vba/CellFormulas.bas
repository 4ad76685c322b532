' Finds, reads and writes the formulas of cells, of any kind. Range.Find would change the user's Find options.
Option Explicit
Option Private Module

' Excel 2016 and 2019 have no Formula2; target is late-bound so that this compiles there.
Public Function CanSpill(ByVal target As Object) As Boolean
    On Error GoTo older
    CanSpill = (VarType(target.Formula2) = vbString)
older:
End Function

Private Function IsArrayFormula(ByVal target As Object) As Boolean
    IsArrayFormula = target.HasArray
    If IsArrayFormula And CanSpill(target) Then IsArrayFormula = Not target.HasSpill
End Function

Public Function FormulaOf(ByVal target As Object) As String
    If IsArrayFormula(target) Then
        FormulaOf = target.FormulaArray
    ElseIf CanSpill(target) Then
        FormulaOf = target.Formula2
    Else
        FormulaOf = target.Formula
    End If
End Function

' In place of the cell's formula, and of the same kind.
Public Sub EnterFormula(ByVal target As Object, ByVal content As String)
    If IsArrayFormula(target) Then
        target.CurrentArray.FormulaArray = content
    ElseIf CanSpill(target) Then
        target.Formula2 = content
    Else
        target.Formula = content
    End If
End Sub

' Whether a formula holds one of the words, outside its texts. One that ends in ! or _ is only a beginning.
Public Function Mentions(ByVal content As String, ByVal words As Collection) As Boolean
    Dim word As Variant, at As Long, ahead As String, behind As String
    For Each word In words
        at = InStr(2, content, word, vbTextCompare)
        Do While at > 0
            ahead = Left$(content, at - 1)
            behind = IIf(InStr("!_", Right$(word, 1)) > 0, "", Mid$(content, at + Len(word), 1))
            If (Len(ahead) - Len(Replace(ahead, """", ""))) Mod 2 = 0 Then Mentions = Not Joins(Right$(ahead, 1), "[]@") And Not Joins(behind, "!'")
            If Mentions Then Exit Function
            at = InStr(at + 1, content, word, vbTextCompare)
        Loop
    Next word
End Function

' Whether a neighbouring character makes a word part of something else.
Private Function Joins(ByVal character As String, ByVal others As String) As Boolean
    If character <> "" Then Joins = character Like "[0-9A-Za-z_]" Or InStr(others, character) > 0
End Function

' The cells whose formulas mention one of the words. An array formula counts once.
Public Function FormulasWith(ByVal sheet As Worksheet, ByVal words As Collection) As Collection
    Dim found As New Collection, searched As Range, block As Range, grid As Variant, r As Long, c As Long, stride As Long
    Set FormulasWith = found
    Set searched = WhereFormulasAre(sheet)
    If searched Is Nothing Then Exit Function
    For Each block In searched.Areas
        grid = FormulaGrid(block)
        For c = 1 To UBound(grid, 2)
            r = 1
            Do While r <= UBound(grid, 1)
                stride = 1
                If Left$(grid(r, c), 1) = "=" Then
                    If Mentions(grid(r, c), words) Then
                        If StartsAFormula(block.Cells(r, c)) Then found.Add block.Cells(r, c)
                    End If
                    If r < UBound(grid, 1) Then
                        If grid(r + 1, c) = grid(r, c) Then stride = RowsOfFormula(block.Cells(r, c))
                    End If
                End If
                r = r + stride
            Loop
        Next c
    Next block
End Function

' SpecialCells fails if there are none, and on a protected sheet.
Public Function WhereFormulasAre(ByVal sheet As Worksheet) As Range
    Dim held As Variant
    Set WhereFormulasAre = Nothing
    On Error GoTo none
    If sheet.ProtectContents Then
        held = sheet.UsedRange.HasFormula
        If IsNull(held) Then held = True
        If held Then Set WhereFormulasAre = sheet.UsedRange
    Else
        Set WhereFormulasAre = sheet.Cells.SpecialCells(xlCellTypeFormulas)
    End If
none:
End Function

' From this cell down: an array may have thousands of cells.
Private Function RowsOfFormula(ByVal cell As Object) As Long
    RowsOfFormula = 1
    If IsArrayFormula(cell) Then RowsOfFormula = LastRow(cell.CurrentArray) - cell.Row + 1
End Function

Private Function StartsAFormula(ByVal cell As Object) As Boolean
    If IsArrayFormula(cell) Then
        StartsAFormula = (cell.Address = cell.CurrentArray.Cells(1, 1).Address)
    Else
        StartsAFormula = cell.HasFormula
    End If
End Function

' A protected sheet may hide its formulas, and then none is found.
Public Function FormulaGrid(ByVal block As Range) As Variant
    Dim held As Variant
    On Error Resume Next
    held = block.Formula
    On Error GoTo 0
    If IsNull(held) Then held = ""
    FormulaGrid = AsGrid(held)
End Function
