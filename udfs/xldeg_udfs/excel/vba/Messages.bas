' What the user is told and asked. A refusal, or Cancel in any box, stops the action.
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

Public Function AskNumber(ByVal question As String, ByVal proposal As Variant) As Double
    Dim answer As Variant
    If IsEmpty(proposal) Or IsError(proposal) Then proposal = ""
    answer = Application.InputBox(Prompt:=question, Title:="xldeg", Default:=proposal, Type:=1)
    If VarType(answer) = vbBoolean Then Err.Raise USER_INTERRUPT
    AskNumber = answer
End Function

Public Function AskYesNo(ByVal question As String, ByVal likelyYes As Boolean) As Boolean
    Dim answer As Long
    answer = MsgBox(question, vbYesNoCancel + vbQuestion + IIf(likelyYes, vbDefaultButton1, vbDefaultButton2), "xldeg")
    If answer = vbCancel Then Err.Raise USER_INTERRUPT
    AskYesNo = (answer = vbYes)
End Function
