' The address, extent and values of a block of cells.
Option Explicit
Option Private Module

Private Const WIDE As Long = 256

Public Function Qualified(ByVal target As Range) As String
    Qualified = "'" & Replace(target.Worksheet.Name, "'", "''") & "'!" & target.Address
End Function

' The range without the empty rows and columns that A:A or 1:1 bring. Its first cell stays the same.
Public Function Trimmed(ByVal target As Range) As Range
    Dim used As Range, height As Long, breadth As Long
    If target.Areas.Count > 1 Then Refuse Qualified(target) & " is in several pieces. Use one block of cells."
    Set used = target.Worksheet.UsedRange
    height = Least(LastRow(used), LastRow(target)) - target.Row + 1
    breadth = target.Columns.Count
    If breadth > WIDE Then breadth = Least(LastColumn(used), LastColumn(target)) - target.Column + 1
    Set Trimmed = target.Resize(IIf(height < 1, 1, height), IIf(breadth < 1, 1, breadth))
End Function

' A range's values in two dimensions, even for one cell.
Public Function GridOf(ByVal target As Range) As Variant
    Dim grid As Variant, lone(1 To 1, 1 To 1) As Variant
    grid = target.Value
    If IsArray(grid) Then
        GridOf = grid
    Else
        lone(1, 1) = grid
        GridOf = lone
    End If
End Function

Public Function LastRow(ByVal target As Range) As Long
    LastRow = target.Row + target.Rows.Count - 1
End Function

' The last row to which the data at this cell can reach: above the totals, if it is in a table that has them.
Public Function LastDataRow(ByVal cell As Range) As Long
    LastDataRow = LastRow(cell.Worksheet.UsedRange)
    If cell.ListObject Is Nothing Then Exit Function
    If cell.ListObject.ShowTotals Then LastDataRow = cell.ListObject.TotalsRowRange.Row - 1
End Function

Public Function LastColumn(ByVal target As Range) As Long
    LastColumn = target.Column + target.Columns.Count - 1
End Function

Public Function Least(ByVal one As Long, ByVal other As Long) As Long
    If one < other Then Least = one Else Least = other
End Function
