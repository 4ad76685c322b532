' What the user is told and asked. A refusal stops the action.
Option Explicit
Option Private Module

Public Const REFUSAL As Long = 20513
Public Const USER_INTERRUPT As Long = 18
Private Const LONGEST_MESSAGE As Long = 1000

Public Sub Refuse(ByVal message As String)
    Err.Raise REFUSAL, "xldeg", message
End Sub

Public Sub Tell(ByVal message As String, ByVal icon As Long)
    If Len(message) > LONGEST_MESSAGE Then message = Left$(message, LONGEST_MESSAGE) & " ..."
    MsgBox message, icon, "xldeg"
End Sub

' This and the next answer in JSON, with null for Cancel.
Public Function AskNumber(ByVal question As String) As String
    Dim answer As Variant
    answer = Application.InputBox(Prompt:=question, Title:="xldeg", Type:=1)
    If VarType(answer) = vbBoolean Then AskNumber = "null" Else AskNumber = NumberText(answer)
End Function

' The answer's place in the list, from 0. VBA's own box shows four times as much text as Excel's.
Public Function AskChoice(ByVal question As String, ByVal answers As Variant) As String
    Dim prompt As String, typed As String, i As Long
    prompt = Left$(question, 400) & vbLf & vbLf
    For i = 0 To UBound(answers)
        prompt = prompt & CStr(i + 1) & "   " & Left$(answers(i), 500 \ (UBound(answers) + 1)) & vbLf
    Next i
    AskChoice = "null"
    Do
        typed = Trim$(InputBox(prompt & vbLf & "Type its number.", "xldeg", "1"))
        If typed = "" Then Exit Function
    Loop Until Val(typed) >= 1 And Val(typed) < UBound(answers) + 2
    AskChoice = CStr(Int(Val(typed)) - 1)
End Function
