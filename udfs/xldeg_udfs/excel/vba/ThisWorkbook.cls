Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Dim book As Workbook
    Set host = Application
    If Not OnMac() Then RegisterHelp
    For Each book In Application.Workbooks
        RepairQuietly book
    Next book
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    RepairQuietly Wb
End Sub

' MacroOptions refuses a hidden workbook while no other is open, so then the add-in is shown for a moment.
Private Sub RegisterHelp()
    Dim wasUpdating As Boolean
    wasUpdating = Application.ScreenUpdating
    On Error Resume Next
    DescribeFormulas
    If Err.Number <> 0 Then
        Application.ScreenUpdating = False
        ThisWorkbook.IsAddin = False
        DescribeFormulas
        ThisWorkbook.IsAddin = True
        Application.ScreenUpdating = wasUpdating
    End If
    ThisWorkbook.Saved = True
End Sub
