' Brings the sheets that Python wrote into the user's workbook, in place of the last run's.
Option Explicit
Option Private Module

Private Const RUN_MARK As String = "xldeg_run"
Private Const LONGEST_NAME As Long = 31

' The mark holds the sheet's own name, so a sheet that the user renamed or copied is theirs to keep.
Private Function MarkFor(ByVal sheet As Object, ByVal analysis As String) As String
    MarkFor = AsConstant(analysis & "/" & sheet.Name)
End Function

Private Function IsResultOf(ByVal sheet As Worksheet, ByVal analysis As String) As Boolean
    Dim mark As Object
    Set mark = NameOn(sheet, RUN_MARK)
    If Not mark Is Nothing Then IsResultOf = (mark.RefersTo = MarkFor(sheet, analysis))
End Function

Public Function IsResultSheet(ByVal sheet As Worksheet) As Boolean
    Dim analysis As Variant
    For Each analysis In AnalysisNames()
        If IsResultOf(sheet, analysis) Then IsResultSheet = True
    Next analysis
End Function

Public Function ResultsOf(ByVal book As Workbook, ByVal analysis As String) As Collection
    Dim sheet As Worksheet, found As New Collection
    For Each sheet In book.Worksheets
        If IsResultOf(sheet, analysis) Then found.Add sheet
    Next sheet
    Set ResultsOf = found
End Function

Public Sub RequireUnprotected(ByVal book As Workbook)
    If book.ProtectStructure Then Refuse "xldeg cannot add, show or copy sheets in a protected workbook. Turn off Review > Protect Workbook."
End Sub

' Copies in the job's workbook. The analysis' earlier sheets go only once every new one has arrived.
Public Sub ImportSheets(ByVal book As Workbook, ByVal analysis As String)
    Dim sheet As Object, earlier As Collection, source As Variant, i As Long
    Dim added As New Collection, titles As New Collection
    Set earlier = ResultsOf(book, analysis)
    Quieten
    CopyAllOrNone book, added, titles
    For Each sheet In earlier
        sheet.Delete
    Next sheet
    For i = 1 To added.Count
        Set sheet = added(i)
        sheet.Name = FreeName(book, sheet, titles(i))
        If analysis <> "" Then sheet.Names.Add Name:=RUN_MARK, RefersTo:=MarkFor(sheet, analysis), Visible:=False
    Next i
    ' A company template's formulas between sheets now point at the job's file: keep their values.
    For Each source In LinksTo(book, OUTPUT_FILE)
        book.BreakLink source, xlLinkTypeExcelLinks
    Next source
    book.Activate
    If added(1).Visible = xlSheetVisible Then added(1).Activate
    Unquieten
End Sub

Private Sub CopyAllOrNone(ByVal book As Workbook, ByVal added As Collection, ByVal titles As Collection)
    Dim source As Workbook, sheet As Object, reason As String
    Set source = Workbooks.Open(Filename:=JobPath(OUTPUT_FILE), UpdateLinks:=0, ReadOnly:=True, AddToMru:=False)
    On Error GoTo stopped
    For Each sheet In source.Worksheets
        titles.Add sheet.Name
        added.Add CopyToEnd(sheet, book)
    Next sheet
finish:
    On Error GoTo 0
    source.Close SaveChanges:=False
    If reason = "" Then Exit Sub
    For Each sheet In added
        sheet.Delete
    Next sheet
    Refuse "Excel could not add the new sheets to " & book.Name & ". If it is an .xls file, save it as .xlsx, reopen it and try again. Excel said: " & reason
stopped:
    reason = Err.Description & " (" & CStr(Err.Number) & ")"
    Resume finish
End Sub

' The copy is found by its new name: after a hidden last sheet, Excel does not put it last.
Private Function CopyToEnd(ByVal sheet As Object, ByVal book As Workbook) As Object
    Dim other As Object, taken As String
    taken = SheetNames(book)
    sheet.Copy After:=book.Sheets(book.Sheets.Count)
    For Each other In book.Sheets
        If InStr(taken, "/" & LCase$(other.Name) & "/") = 0 Then
            Set CopyToEnd = other
            Exit Function
        End If
    Next other
    Refuse "The sheet '" & sheet.Name & "' was not copied."
End Function

' No sheet name can hold a slash.
Private Function SheetNames(ByVal book As Workbook) As String
    Dim sheet As Object, joined As String
    For Each sheet In book.Sheets
        joined = joined & "/" & LCase$(sheet.Name)
    Next sheet
    SheetNames = joined & "/"
End Function

Private Function FreeName(ByVal book As Workbook, ByVal sheet As Object, ByVal title As String) As String
    Dim taken As String, candidate As String, suffix As String, number As Long
    taken = Replace(SheetNames(book), "/" & LCase$(sheet.Name) & "/", "/")
    candidate = title
    number = 1
    Do While InStr(taken, "/" & LCase$(candidate) & "/") > 0
        number = number + 1
        suffix = " (" & CStr(number) & ")"
        candidate = Left$(title, LONGEST_NAME - Len(suffix)) & suffix
    Loop
    FreeName = candidate
End Function
