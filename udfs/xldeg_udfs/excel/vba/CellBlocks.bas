' The address, extent and values of a block of cells.
Option Explicit
Option Private Module

Private Const WIDE As Long = 256
Private Const TALL As Long = 10000
Private Const SPARE_ROWS As Long = 500
Private Const FEW_CELLS As Long = 400

Public Function Qualified(ByVal target As Range) As String
    Qualified = "'" & Replace(target.Worksheet.Name, "'", "''") & "'!" & target.Address
End Function

' The range without the empty rows and columns that A:A or 1:1 bring. Its first cell stays the same.
' UsedRange counts formatted blanks, so past a few of those the range ends with its last value.
Public Function Trimmed(ByVal target As Range) As Range
    Dim used As Range, block As Range, height As Long, breadth As Long
    If target.Areas.Count > 1 Then Refuse Qualified(target) & " is in several pieces. Use one block of cells."
    Set used = target.Worksheet.UsedRange
    height = Least(LastRow(used), LastRow(target)) - target.Row + 1
    breadth = target.Columns.Count
    If breadth > WIDE Then breadth = Least(LastColumn(used), LastColumn(target)) - target.Column + 1
    Set block = target.Resize(IIf(height < 1, 1, height), IIf(breadth < 1, 1, breadth))
    If breadth > WIDE Then Set block = block.Resize(block.Rows.Count, FilledLength(block, False))
    If target.Rows.Count > TALL And height > SPARE_ROWS Then
        If IsBlankPast(block, height - SPARE_ROWS, True) Then Set block = block.Resize(FilledLength(block, True), block.Columns.Count)
    End If
    Set Trimmed = block
End Function

Private Function IsBlankPast(ByVal block As Range, ByVal kept As Long, ByVal downwards As Boolean) As Boolean
    Dim rest As Range
    If downwards Then
        Set rest = block.Cells(kept + 1, 1).Resize(block.Rows.Count - kept, block.Columns.Count)
    Else
        Set rest = block.Cells(1, kept + 1).Resize(block.Rows.Count, block.Columns.Count - kept)
    End If
    IsBlankPast = (Application.WorksheetFunction.CountA(rest) = 0)
End Function

' By halving: End skips hidden rows, and Find would change the user's Find options.
Private Function FilledLength(ByVal block As Range, ByVal downwards As Boolean) As Long
    Dim low As Long, high As Long, middle As Long
    low = 1
    If downwards Then high = block.Rows.Count Else high = block.Columns.Count
    Do While low < high
        middle = (low + high) \ 2
        If IsBlankPast(block, middle, downwards) Then high = middle Else low = middle + 1
    Loop
    FilledLength = low
End Function

' In two dimensions, even for one cell.
Public Function AsGrid(ByVal held As Variant) As Variant
    Dim lone(1 To 1, 1 To 1) As Variant
    If IsArray(held) Then
        AsGrid = held
    Else
        lone(1, 1) = held
        AsGrid = lone
    End If
End Function

' A range's values. Value tells dates from numbers, but rounds a currency to four decimals, which Value2 does not.
Public Function GridOf(ByVal target As Range) As Variant
    Dim grid As Variant, exact As Variant, formats As Variant, r As Long, c As Long
    grid = AsGrid(target.Value)
    formats = target.NumberFormat
    If IsNull(formats) Then formats = ""
    If formats <> "General" Then
        For c = 1 To UBound(grid, 2)
            For r = 1 To UBound(grid, 1)
                If VarType(grid(r, c)) = vbCurrency Then
                    If IsEmpty(exact) Then exact = AsGrid(target.Value2)
                    grid(r, c) = exact(r, c)
                End If
            Next r
        Next c
    End If
    GridOf = grid
End Function

' The values for Python. A number in the format [h]:mm is in days, so it goes as the hours that it shows: PT410.5H.
' Formats are slow to read, so a large range's column is searched only if its last number has that format.
Public Function SentGrid(ByVal target As Range) As Variant
    Dim grid As Variant, searched As Boolean, r As Long, c As Long
    grid = GridOf(target)
    For c = 1 To UBound(grid, 2)
        searched = (CDbl(UBound(grid, 1)) * UBound(grid, 2) <= FEW_CELLS)
        For r = UBound(grid, 1) To 1 Step -1
            If VarType(grid(r, c)) = vbDouble Or VarType(grid(r, c)) = vbDate Then
                If InStr(LCase$(target.Cells(r, c).NumberFormat), "[h") > 0 Then
                    grid(r, c) = "PT" & NumberText(24 * CDbl(target.Cells(r, c).Value2)) & "H"
                    searched = True
                End If
                If Not searched Then Exit For
            End If
        Next r
    Next c
    SentGrid = grid
End Function

Public Function LastRow(ByVal target As Range) As Long
    LastRow = target.Row + target.Rows.Count - 1
End Function

Public Function LastColumn(ByVal target As Range) As Long
    LastColumn = target.Column + target.Columns.Count - 1
End Function

Public Function Least(ByVal one As Long, ByVal other As Long) As Long
    If one < other Then Least = one Else Least = other
End Function
