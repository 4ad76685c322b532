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
                ' An Excel without the add-in saves each call with this prefix, and never takes it off.
                EnterFormula target, Replace(FormulaOf(target), "_xludf.XLDEG_", "XLDEG_", 1, -1, vbTextCompare)
                total = total + 1
            Next target
        End If
    Next sheet
    Reenter = total
End Function

' Not those that only use a result's name.
Private Function FormulaCells(ByVal sheet As Worksheet) As Collection
    Dim words As New Collection, start As New Collection, found As New Collection, title As Variant, target As Object
    For Each title In FormulaNames()
        words.Add title
    Next title
    start.Add "XLDEG_"
    For Each target In FormulasWith(sheet, start)
        If Mentions(target.Formula, words) Then found.Add target
    Next target
    Set FormulaCells = found
End Function

Private Function HasXldegNames(ByVal book As Workbook) As Boolean
    Dim entry As Object
    For Each entry In book.Names
        HasXldegNames = InStr(LCase$(entry.Name), "xldeg_") > 0
        If HasXldegNames Then Exit Function
    Next entry
End Function

' On opening, so it never interrupts: Repair links reports what this could not do.
' The cells of a workbook that has nothing of xldeg's are not looked at.
' A Mac cannot calculate the formulas, so there the saved values are left alone.
Public Sub RepairQuietly(ByVal book As Workbook)
    Dim wasSaved As Boolean
    If OnMac() Then Exit Sub
    On Error GoTo done
    If book.IsAddin Then Exit Sub
    wasSaved = book.Saved
    If Not Relink(book) Then
        If HasXldegNames(book) Then Reenter book
    End If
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
    Tell "XLDEG formulas that now use the add-in on this PC: " & CStr(Reenter(book)) & ".", vbInformation
End Sub
