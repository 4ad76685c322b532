' Binds a workbook's XLDEG formulas to this copy of the add-in.
' Excel saves each call with the path of the author's add-in, which a colleague's PC does not have.
Option Explicit
Option Private Module

' Returns whether the workbook was linked to some copy of the add-in.
Private Function Relink(ByVal book As Workbook) As Boolean
    Dim source As Variant
    For Each source In LinksTo(book, "xldeg.xlam")
        Relink = True
        If LCase$(source) <> LCase$(ThisWorkbook.FullName) Then book.ChangeLink source, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    Next source
End Function

' The workbook's links to any file of this name, wherever it is.
Public Function LinksTo(ByVal book As Workbook, ByVal fileName As String) As Collection
    Dim sources As Variant, source As Variant, found As New Collection
    Set LinksTo = found
    sources = book.LinkSources(xlExcelLinks)
    If Not IsArray(sources) Then Exit Function
    For Each source In sources
        If LCase$(Mid$(source, InStrRev(Replace(source, "/", "\"), "\") + 1)) = fileName Then found.Add source
    Next source
End Function

' Enters each XLDEG formula again, except on protected sheets, and returns how many.
Private Function Reenter(ByVal book As Workbook) As Long
    Dim sheet As Worksheet, target As Object, total As Long
    For Each sheet In book.Worksheets
        If Not sheet.ProtectContents Then
            For Each target In FormulaCells(sheet)
                If EnterAgain(target) Then total = total + 1
            Next target
        End If
    Next sheet
    Reenter = total
End Function

Private Function FormulaCells(ByVal sheet As Worksheet) As Collection
    Dim found As New Collection, hit As Range, first As String
    Set FormulaCells = found
    Set hit = sheet.Cells.Find(What:="XLDEG_", LookIn:=xlFormulas, LookAt:=xlPart, MatchCase:=False)
    Do Until hit Is Nothing
        If hit.Address = first Then Exit Do
        If first = "" Then first = hit.Address
        If hit.HasFormula Then found.Add hit
        Set hit = sheet.Cells.FindNext(hit)
    Loop
    ' Otherwise the user's own Find box would open with our text in it.
    sheet.Range("A1:A2").Find What:="", LookIn:=xlFormulas, LookAt:=xlPart
End Function

Private Function EnterAgain(ByVal target As Object) As Boolean
    Dim spilled As Boolean
    If CanSpill(target) Then spilled = target.HasSpill
    If target.HasArray And Not spilled Then
        If target.Address <> target.CurrentArray.Cells(1, 1).Address Then Exit Function
        target.CurrentArray.FormulaArray = target.FormulaArray
    ElseIf CanSpill(target) Then
        target.Formula2 = target.Formula2
    Else
        target.Formula = target.Formula
    End If
    EnterAgain = True
End Function

' On opening, so it never interrupts: Repair links reports what this could not do.
' A Mac cannot calculate the formulas, so there the saved values are left alone.
Public Sub RepairQuietly(ByVal book As Workbook)
    Dim wasSaved As Boolean
    If OnMac() Then Exit Sub
    On Error GoTo done
    If book.IsAddin Then Exit Sub
    wasSaved = book.Saved
    If Not Relink(book) Then Reenter book
    book.Saved = wasSaved
done:
End Sub

Public Sub RepairLinks(ByVal book As Workbook)
    Dim sheet As Worksheet, guarded As String
    If OnMac() Then Refuse "xldeg formulas need Excel for Windows, so their saved values were left as they are."
    ' First, since changing a link rewrites the formulas that use it.
    For Each sheet In book.Worksheets
        If sheet.ProtectContents Then
            If FormulaCells(sheet).Count > 0 Then guarded = guarded & vbLf & sheet.Name
        End If
    Next sheet
    If guarded <> "" Then Refuse "These sheets are protected. Unprotect them and click Repair links again:" & guarded
    Relink book
    Tell "XLDEG formulas now bound to this add-in: " & CStr(Reenter(book)) & ".", vbInformation
End Sub
