' Export PDF: saves the result sheets as one file.
Option Explicit
Option Private Module

' The file's path as JSON, or null if the user cancels.
Public Function ExportPdf(ByVal book As Workbook, ByVal titles As Variant) As String
    Dim title As Variant, chosen As New Collection, target As Variant, stem As String
    ExportPdf = "null"
    If book.ProtectStructure Then Refuse "Sheets cannot be exported from a protected workbook. Turn off Review > Protect Workbook."
    For Each title In titles
        chosen.Add book.Worksheets(title)
    Next title
    stem = book.Name
    If InStrRev(stem, ".") > 0 Then stem = Left$(stem, InStrRev(stem, ".") - 1)
    If OnMac() Then
        target = Application.GetSaveAsFilename(InitialFilename:=stem & ".pdf")
    Else
        target = Application.GetSaveAsFilename(InitialFilename:=stem & ".pdf", FileFilter:="PDF (*.pdf), *.pdf")
    End If
    If VarType(target) = vbBoolean Then Exit Function
    If LCase$(Right$(target, 4)) <> ".pdf" Then
        ' Excel for Mac may write only the very path that the user chose.
        If OnMac() Then Refuse "The name must end in .pdf. Click Export PDF again, and type that ending."
        target = target & ".pdf"
    End If
    If IsOnDisk(target) Then
        If MsgBox(target & " already exists. Replace it?", vbYesNo + vbQuestion + vbDefaultButton2, "xldeg") <> vbYes Then Exit Function
    End If
    ExportSheets chosen, target
    book.Activate
    ExportPdf = JsonText(target)
End Function

' Prints from a scratch workbook: grouping the user's sheets instead could leave them grouped.
Private Sub ExportSheets(ByVal chosen As Collection, ByVal target As String)
    Dim scratch As Workbook, i As Long, reason As String
    Quieten
    chosen(1).Copy
    Set scratch = ActiveWorkbook
    On Error GoTo undo
    For i = 2 To chosen.Count
        chosen(i).Copy After:=scratch.Sheets(scratch.Sheets.Count)
    Next i
    scratch.ExportAsFixedFormat Type:=xlTypePDF, Filename:=target
    scratch.Close SaveChanges:=False
    Unquieten
    Exit Sub
undo:
    reason = Err.Description
    scratch.Close SaveChanges:=False
    Refuse target & " could not be written. Close it if it is open, and try again. Excel said: " & reason
End Sub
