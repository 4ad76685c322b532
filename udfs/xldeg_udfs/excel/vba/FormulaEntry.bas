' Insert formula: enters the formula that Python has spelled, as this version of Excel needs it.
Option Explicit
Option Private Module

Private Const LONGEST_ARRAY_FORMULA As Long = 255

Public Sub RequireFree(ByVal target As Range)
    If OnMac() Then Refuse "xldeg formulas need Excel for Windows. On a Mac, use the buttons on the xldeg tab."
    If target.Worksheet.ProtectContents And target.Cells(1, 1).Locked Then Refuse "This cell is locked. Click Review > Unprotect Sheet, or select a cell on another sheet."
    If Application.WorksheetFunction.CountA(target) > 0 Then Refuse "The formula needs " & target.Address(False, False) & ", which is not empty. Select a cell with free room below and to its right."
End Sub

' An Excel that cannot spill gives a table this many rows and columns.
Public Sub InsertFormula(ByVal target As Object, ByVal content As String, ByVal height As Long, ByVal breadth As Long)
    If height * breadth > 1 And Not target.ListObject Is Nothing Then Refuse "This formula fills several cells, which an Excel table does not allow. Select a cell outside the table."
    If CanSpill(target) Or height * breadth = 1 Then
        EnterFormula target, content
    Else
        RequireFree target.Resize(height, breadth)
        If Len(content) > LONGEST_ARRAY_FORMULA Then Refuse "The formula is too long for this version of Excel to take from a button. Give the data's sheet a shorter name."
        target.Resize(height, breadth).FormulaArray = content
    End If
End Sub
