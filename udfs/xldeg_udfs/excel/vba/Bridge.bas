' Carries a formula's arguments to Python, and its answer back as values and real errors.
Option Explicit
Option Private Module

Private Const LONGEST_TEXT As Long = 255

Public Function OriginOf(Optional argument As Variant) As String
    If IsMissing(argument) Then Exit Function
    If TypeName(argument) = "Range" Then OriginOf = Qualified(argument)
End Function

Public Function ValuesOf(Optional argument As Variant) As Variant
    Dim grid As Variant
    If IsMissing(argument) Then
        ValuesOf = Empty
    ElseIf TypeName(argument) = "Range" Then
        grid = SentGrid(Trimmed(argument))
        If IsUncalculated(Trimmed(argument), grid) Then Refuse "Its cells have not been calculated yet."
        If UBound(grid, 1) = 1 And UBound(grid, 2) = 1 Then ValuesOf = grid(1, 1) Else ValuesOf = grid
    Else
        ValuesOf = argument
    End If
End Function

' Excel may call a function before the formulas in its ranges are calculated, and calls it again afterwards.
' Those cells then read as Empty, which a calculated formula never is.
Private Function IsUncalculated(ByVal target As Range, ByVal grid As Variant) As Boolean
    Dim held As Variant, r As Long, c As Long
    held = target.HasFormula
    If Not IsNull(held) Then
        If Not held Then Exit Function
    End If
    held = FormulaGrid(target)
    For r = 1 To UBound(held, 1)
        For c = 1 To UBound(held, 2)
            If IsEmpty(grid(r, c)) Then IsUncalculated = (Left$(held(r, c), 1) = "=")
            If IsUncalculated Then Exit Function
        Next c
    Next r
End Function

' request: the formula's name, then the origin and values of each argument.
' Python answers with one flat list: the rows, the columns, then the cells row by row.
Public Function AskPython(ByVal request As Variant) As Variant
    Dim flat As Variant, answer() As Variant
    Dim height As Long, breadth As Long, r As Long, c As Long, position As Long
    If InWizard() Then
        flat = XLPy().CallUDF("xldeg_udfs.excel.bridge", "glance", (request))
    Else
        flat = XLPy().CallUDF("xldeg_udfs.bridge", "evaluate", (request))
    End If
    position = LBound(flat)
    height = flat(position)
    breadth = flat(position + 1)
    position = position + 2
    If height * breadth = 1 Then
        AskPython = CellValue(flat(position))
        Exit Function
    End If
    ReDim answer(1 To height, 1 To breadth)
    For r = 1 To height
        For c = 1 To breadth
            answer(r, c) = CellValue(flat(position))
            position = position + 1
        Next c
    Next r
    AskPython = answer
End Function

' Excel disables this old toolbar while the function wizard is open, and at a few other times, such as while a
' file opens. The wizard works on the active cell, so no other can be left with its short answer.
Private Function InWizard() As Boolean
    On Error GoTo unknown
    If Application.CommandBars("Standard").Controls(1).Enabled Then Exit Function
    InWizard = True
    If TypeName(Application.Caller) = "Range" Then InWizard = (Qualified(Application.Caller.Cells(1, 1)) = Qualified(ActiveCell))
unknown:
End Function

Private Function CellValue(ByVal entry As Variant) As Variant
    CellValue = entry
    If VarType(entry) <> vbString Then Exit Function
    Select Case entry
        Case "#VALUE!": CellValue = CVErr(xlErrValue)
        Case "#NUM!": CellValue = CVErr(xlErrNum)
        Case "#N/A": CellValue = CVErr(xlErrNA)
    End Select
End Function

' What a formula shows when Python was never reached.
Public Function Unanswered(ByVal reason As String, ByVal spills As Boolean) As Variant
    Dim answer(1 To 1, 1 To 2) As Variant
    If spills Then
        answer(1, 1) = CVErr(xlErrValue)
        answer(1, 2) = Left$(reason, LONGEST_TEXT)
        Unanswered = answer
    Else
        Unanswered = CVErr(xlErrValue)
    End If
End Function
