' The text that a ribbon job is made of: JSON to Python, and tab-separated fields back.
' Both are pure ASCII, so no code page or decimal mark can change them on the way.
Option Explicit
Option Private Module

Public Function JsonText(ByVal content As String) As String
    Dim i As Long, code As Long, escaped As String
    ' Most text needs no escaping, and a long table has a unit's name in every row.
    If Not (content Like "*[!0-9A-Za-z _.-]*") Then
        JsonText = """" & content & """"
        Exit Function
    End If
    For i = 1 To Len(content)
        code = AscW(Mid$(content, i, 1))
        If code < 0 Then code = code + 65536
        If code < 32 Or code > 126 Or code = 34 Or code = 92 Then
            escaped = escaped & "\u" & Right$("000" & Hex$(code), 4)
        Else
            escaped = escaped & Chr$(code)
        End If
    Next i
    JsonText = """" & escaped & """"
End Function

Public Function JsonGrid(ByVal grid As Variant) As String
    Dim rowTexts() As String, cellTexts() As String, r As Long, c As Long
    ReDim rowTexts(1 To UBound(grid, 1))
    ReDim cellTexts(1 To UBound(grid, 2))
    For r = 1 To UBound(grid, 1)
        For c = 1 To UBound(grid, 2)
            If IsEmpty(grid(r, c)) Then cellTexts(c) = "null" Else cellTexts(c) = JsonCell(grid(r, c))
        Next c
        rowTexts(r) = "[" & Join(cellTexts, ",") & "]"
    Next r
    JsonGrid = "[" & Join(rowTexts, ",") & "]"
End Function

Public Function JsonMember(ByVal key As String, ByVal content As String) As String
    JsonMember = "," & JsonText(key) & ":" & JsonText(content)
End Function

Private Function JsonCell(ByVal entry As Variant) As String
    Select Case VarType(entry)
        Case vbString: JsonCell = JsonText(entry)
        Case vbBoolean: JsonCell = IIf(entry, "true", "false")
        Case vbError: JsonCell = "{""error"":" & CStr(CLng(entry)) & "}"
        Case vbDate: JsonCell = "{""date"":" & NumberText(CDbl(entry)) & "}"
        Case Else: JsonCell = NumberText(CDbl(entry))
    End Select
End Function

' Str writes a point whatever the locale, but leaves out the zero before it.
Public Function NumberText(ByVal number As Double) As String
    Dim digits As String
    digits = Trim$(Str$(Abs(number)))
    If Left$(digits, 1) = "." Then digits = "0" & digits
    If number < 0 Then digits = "-" & digits
    NumberText = digits
End Function

' The value of key=value in a reply, or "".
Public Function FieldOf(ByVal reply As String, ByVal key As String) As String
    Dim field As Variant
    For Each field In Split(reply, vbTab)
        If Left$(field, Len(key) + 1) = key & "=" Then FieldOf = Mid$(Decoded(field), Len(key) + 2)
    Next field
End Function

' % and four hex digits stand for a character. The text is never empty.
Private Function Decoded(ByVal escaped As String) As String
    Dim pieces As Variant, plain As String, i As Long
    pieces = Split(escaped, "%")
    plain = pieces(0)
    For i = 1 To UBound(pieces)
        plain = plain & ChrW(CLng("&H" & Left$(pieces(i), 4))) & Mid$(pieces(i), 5)
    Next i
    Decoded = plain
End Function

' A step's argument, whose first letter says what it is: a text, a number, a truth value, or empty.
Public Function ItemIn(ByVal item As String) As Variant
    Select Case Left$(item, 1)
        Case "s": ItemIn = Mid$(Decoded(item), 2)
        Case "n": ItemIn = Val(Mid$(item, 2))
        Case "b": ItemIn = (item = "b1")
        Case Else: ItemIn = Empty
    End Select
End Function

Public Function ItemsIn(ByVal argument As String) As Variant
    Dim spelled As Variant, items() As Variant, i As Long
    ItemsIn = Array()
    If argument = "" Then Exit Function
    spelled = Split(argument, ";")
    ReDim items(0 To UBound(spelled))
    For i = 0 To UBound(spelled)
        items(i) = ItemIn(spelled(i))
    Next i
    ItemsIn = items
End Function
