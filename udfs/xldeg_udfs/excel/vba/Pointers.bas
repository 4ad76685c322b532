' Keeps the user's formulas, names and charts pointing at result sheets that are replaced.
' They are noted first, and entered again once a sheet's successor has its name, before the old one is deleted.
Option Explicit
Option Private Module

' A pointer is an array of these. What holds it is a cell, a chart's series, or for a name its workbook.
Private Const HOLDER As Long = 0, TITLE As Long = 1, SPELLING As Long = 2

' From this workbook's other sheets, and from any open workbook that is linked to it.
' meanings are the names that are about to be defined afresh, as DefineNames takes them.
Public Function PointersTo(ByVal book As Workbook, ByVal earlier As Collection, ByVal meanings As Variant) As Collection
    Dim found As New Collection, other As Workbook, sheet As Worksheet, passed As String, i As Long
    Set PointersTo = found
    If earlier.Count = 0 Then Exit Function
    For Each sheet In earlier
        passed = passed & "/" & LCase$(sheet.Name) & "!/"
    Next sheet
    For i = 0 To UBound(meanings) Step 3
        If meanings(i) = "" Then passed = passed & "/" & meanings(i + 1) & "/"
    Next i
    Gather book, passed, WordsFor(earlier, ""), found
    For Each other In Application.Workbooks
        If other.Name <> book.Name Then
            If LinksTo(other, LCase$(book.Name)).Count > 0 Then Gather other, "", WordsFor(earlier, "[" & book.Name & "]"), found
        End If
    Next other
End Function

' How formulas spell these sheets and their tables.
Private Function WordsFor(ByVal group As Collection, ByVal prefix As String) As Collection
    Dim words As New Collection, sheet As Worksheet, table As ListObject
    For Each sheet In group
        words.Add prefix & sheet.Name & "!"
        words.Add "'" & Replace(prefix & sheet.Name, "'", "''") & "'!"
        For Each table In sheet.ListObjects
            words.Add table.Name
        Next table
    Next sheet
    Set WordsFor = words
End Function

' passed lists the sheets and names to pass over, each between slashes.
Private Sub Gather(ByVal book As Workbook, ByVal passed As String, ByVal words As Collection, ByVal found As Collection)
    Dim sheet As Worksheet, cell As Object, entry As Object, drawn As Object, doomed As Boolean
    For Each sheet In book.Worksheets
        If InStr(passed, "/" & LCase$(sheet.Name) & "!/") = 0 Then
            For Each cell In FormulasWith(sheet, words)
                found.Add Array(cell, Qualified(cell), FormulaOf(cell))
            Next cell
            For Each drawn In sheet.ChartObjects
                GatherSeries drawn.Chart, "a chart on '" & sheet.Name & "'", words, found
            Next drawn
        End If
    Next sheet
    For Each drawn In book.Charts
        GatherSeries drawn, "the chart '" & drawn.Name & "'", words, found
    Next drawn
    For Each entry In book.Names
        If Mentions(entry.RefersTo, words) Then
            ' A replaced sheet's own names go with it, and the results' are defined afresh.
            doomed = InStr(passed, "/" & LCase$(entry.Name) & "/") > 0
            If passed <> "" And InStr(entry.Name, "!") > 0 Then doomed = Mentions("=" & entry.Name, words)
            If Not doomed Then found.Add Array(book, entry.Name, entry.RefersToR1C1)
        End If
    Next entry
End Sub

' The newer kinds of chart do not give their series' formulas.
Private Sub GatherSeries(ByVal drawn As Object, ByVal place As String, ByVal words As Collection, ByVal found As Collection)
    Dim plotted As Object
    On Error GoTo unreadable
    For Each plotted In drawn.SeriesCollection
        If Mentions(plotted.Formula, words) Then found.Add Array(plotted, place, plotted.Formula)
    Next plotted
unreadable:
End Sub

Public Function IsPointedAt(ByVal sheet As Worksheet, ByVal noted As Collection) As Boolean
    Dim pointer As Variant, lone As New Collection, near As Collection, far As Collection
    lone.Add sheet
    Set near = WordsFor(lone, "")
    Set far = WordsFor(lone, "[" & sheet.Parent.Name & "]")
    For Each pointer In noted
        IsPointedAt = Mentions(pointer(SPELLING), near) Or Mentions(pointer(SPELLING), far)
        If IsPointedAt Then Exit Function
    Next pointer
End Function

' Enters each again as it was noted, and returns a line for each that Excel would not take.
Public Function Repoint(ByVal noted As Collection) As String
    Dim pointer As Variant, refused As String
    If noted.Count = 0 Then Exit Function
    For Each pointer In noted
        If Not Entered(pointer(HOLDER), pointer(TITLE), pointer(SPELLING)) And Len(refused) < 600 Then
            refused = refused & vbLf & Replace(pointer(TITLE), "$", "") & "   " & pointer(SPELLING)
        End If
    Next pointer
    Repoint = refused
End Function

Private Function Entered(ByVal owner As Object, ByVal wanted As String, ByVal content As String) As Boolean
    On Error GoTo refused
    Select Case TypeName(owner)
        Case "Range"
            If owner.Worksheet.ProtectContents And owner.Locked Then Exit Function
            EnterFormula owner, content
        Case "Workbook": NameOn(owner, LCase$(wanted)).RefersToR1C1 = content
        Case Else: owner.Formula = content
    End Select
    Entered = True
refused:
End Function
