' Brings the sheets that Python wrote into the user's workbook, in place of earlier ones.
Option Explicit
Option Private Module

Private Const PREFIX As String = "xldeg_"

' titles: each sheet's title in the job's workbook, then its name here. meanings: as DefineNames takes them.
' The earlier sheets go only once every new one has arrived, and all that pointed at them points at those.
Public Sub ImportSheets(ByVal book As Workbook, ByVal titles As Variant, ByVal replaced As Variant, ByVal meanings As Variant, ByVal after As String)
    Dim earlier As New Collection, added As New Collection, doomed As New Collection, noted As Collection, shown As Object, sheet As Object
    Dim source As Variant, refused As String, i As Long
    For i = 0 To UBound(replaced)
        earlier.Add book.Worksheets(replaced(i))
    Next i
    Set shown = book.ActiveSheet
    Set noted = PointersTo(book, earlier, meanings)
    ' A rehearsal, while nothing is lost if it fails.
    refused = Repoint(noted)
    If refused <> "" Then Refuse "These point at result sheets and cannot be entered again, so new results would break them. Unprotect their sheet, or use the results' names, and run again:" & refused
    CopyAllOrNone book, titles, book.Sheets(after), added
    For i = 1 To added.Count
        Set sheet = Taken(earlier, titles(2 * i - 1))
        If Not sheet Is Nothing Then
            If sheet.Name = shown.Name Then Set shown = added(i)
            MakeWay sheet, added(i)
            doomed.Add sheet
        End If
        added(i).Name = titles(2 * i - 1)
    Next i
    DefineNames book, meanings
    refused = Repoint(noted)
    For Each sheet In earlier
        If sheet.Name = shown.Name Then Set shown = added(1)
        If IsPointedAt(sheet, noted) Then
            Retire sheet
        Else
            doomed.Add sheet
        End If
    Next sheet
    For Each sheet In doomed
        Discard sheet
    Next sheet
    ' A company template's formulas between sheets now point at the job's file: keep their values.
    For Each source In LinksTo(book, OUTPUT_FILE)
        book.BreakLink source, xlLinkTypeExcelLinks
    Next source
    book.Activate
    If shown.Visible = xlSheetVisible Then shown.Activate
    If refused <> "" Then Tell "The new results have nothing for these formulas to point at. Enter them again:" & refused, vbExclamation
End Sub

' The sheet of this name, which leaves the group; or Nothing.
Private Function Taken(ByVal group As Collection, ByVal title As String) As Object
    Dim i As Long
    Set Taken = Nothing
    For i = 1 To group.Count
        If LCase$(group(i).Name) = LCase$(title) Then
            Set Taken = group(i)
            group.Remove i
            Exit Function
        End If
    Next i
End Function

' The old sheet gives up its name, and its tables theirs, for which Excel gave the copy's tables others.
Private Sub MakeWay(ByVal old As Worksheet, ByVal sheet As Worksheet)
    Dim table As ListObject, successor As ListObject, title As String
    old.Name = "xldeg old " & CStr(old.Index)
    For Each table In old.ListObjects
        title = table.Name
        table.Name = "xldeg_old_" & title
        For Each successor In sheet.ListObjects
            If Stem(successor.Name) = Stem(title) Or (old.ListObjects.Count = 1 And sheet.ListObjects.Count = 1) Then
                successor.Name = title
                Exit For
            End If
        Next successor
    Next table
End Sub

' A table's name without the number that Excel adds.
Private Function Stem(ByVal title As String) As String
    Do While Right$(title, 1) Like "[0-9_]"
        title = Left$(title, Len(title) - 1)
    Loop
    Stem = LCase$(title)
End Function

' Excel will not delete a very hidden sheet.
Private Sub Discard(ByVal sheet As Object)
    sheet.Visible = xlSheetVisible
    sheet.Delete
End Sub

' A sheet that the new report lacks and a formula points at stays for a later run, hidden and full of #N/A.
' A table's headers are spared, since formulas name its columns by them. A filter would spare its hidden rows.
Private Sub Retire(ByVal sheet As Worksheet)
    Dim table As ListObject, headers As String, band As Range, r As Long
    Do While sheet.Shapes.Count > 0
        sheet.Shapes(1).Delete
    Loop
    For Each table In sheet.ListObjects
        headers = headers & "/" & CStr(table.Range.Row) & "/"
        If table.ShowAutoFilter Then table.ShowAutoFilter = False
    Next table
    If sheet.FilterMode Then sheet.ShowAllData
    Set band = sheet.UsedRange
    band.UnMerge
    For r = 1 To band.Rows.Count
        If InStr(headers, "/" & CStr(band.Row + r - 1) & "/") = 0 Then band.Rows(r).Value = CVErr(xlErrNA)
    Next r
    sheet.Visible = xlSheetHidden
End Sub

Public Sub DuplicateSheet(ByVal sheet As Worksheet, ByVal title As String)
    Dim shown As Object
    Set shown = sheet.Parent.ActiveSheet
    CopyAfter(sheet, sheet.Parent.Sheets(sheet.Parent.Sheets.Count)).Name = title
    shown.Activate
End Sub

Private Sub CopyAllOrNone(ByVal book As Workbook, ByVal titles As Variant, ByVal after As Object, ByVal added As Collection)
    Dim source As Workbook, sheet As Object, reason As String, shown As Long, i As Long
    Set source = Workbooks.Open(Filename:=JobPath(OUTPUT_FILE), UpdateLinks:=0, ReadOnly:=True, AddToMru:=False)
    On Error GoTo stopped
    DropNames source
    For i = 0 To UBound(titles) Step 2
        Set sheet = source.Worksheets(titles(i))
        shown = sheet.Visible
        sheet.Visible = xlSheetVisible
        Set after = CopyAfter(sheet, after)
        added.Add after
        after.Visible = shown
    Next i
finish:
    On Error GoTo 0
    source.Close SaveChanges:=False
    If reason = "" Then Exit Sub
    For Each sheet In added
        Discard sheet
    Next sheet
    Refuse "Excel could not add the new sheets to " & book.Name & ". If it is an .xls file, save it as .xlsx, reopen it and try again. Excel said: " & reason
stopped:
    reason = Err.Description & " (" & CStr(Err.Number) & ")"
    Resume finish
End Sub

' Each copied sheet would bring xldeg's names along, as links to the job's file. A company template's own
' formulas may use them, and keep their values.
Private Sub DropNames(ByVal source As Workbook)
    Dim titles As New Collection, entry As Object, title As Variant, sheet As Worksheet, cell As Object
    For Each entry In source.Names
        If InStr(LCase$(entry.Name), PREFIX) = 1 And InStr(entry.Name, "!") = 0 Then titles.Add entry.Name
    Next entry
    If titles.Count = 0 Then Exit Sub
    For Each sheet In source.Worksheets
        sheet.Calculate
        For Each cell In FormulasWith(sheet, titles)
            If Not cell.HasArray Then cell.Value = cell.Value
        Next cell
    Next sheet
    For Each title In titles
        source.Names(title).Delete
    Next title
End Sub

' The copy is found by its new name: after a hidden sheet, Excel does not put it where it is told to.
Private Function CopyAfter(ByVal sheet As Object, ByVal after As Object) As Object
    Dim other As Object, present As String
    For Each other In after.Parent.Sheets
        present = present & "/" & other.Name & "/"
    Next other
    sheet.Copy After:=after
    For Each other In after.Parent.Sheets
        If InStr(present, "/" & other.Name & "/") = 0 Then
            Set CopyAfter = other
            Exit Function
        End If
    Next other
    Refuse "The sheet '" & sheet.Name & "' was not copied."
End Function
