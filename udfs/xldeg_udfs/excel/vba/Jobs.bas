' Runs one job in Python while Excel stays responsive: takes its steps, shows its progress and lets the user cancel it.
Option Explicit
Option Private Module

Public Const STATUS_PREFIX As String = "xldeg: "
' Python writes its progress several times a second, so this much silence means that it has died.
Private Const SILENT_MILLISECONDS As Long = 90000

Private cancelled As Boolean, watching As Boolean
Private yieldedAt As Date

' A click can arrive only while the wait below yields to Excel. A time, not a flag, since Excel
' may end a yielding macro without a word when the user starts to edit a cell.
Public Function IsWaiting() As Boolean
    IsWaiting = (Now - yieldedAt) * 86400 < 5
End Function

Public Sub EndJob()
    yieldedAt = 0
    CloseJobFolder
End Sub

Public Sub RequestCancel()
    cancelled = True
End Sub

' Excel calls this once it is idle. If it ended the wait without a word, the job is stopped and the user told.
Public Sub WatchJob()
    watching = False
    If IsWaiting() Then
        Watch
    ElseIf yieldedAt <> 0 Then
        EndJob
        RestoreState
        Tell "Excel stopped the run, as it does when a cell is edited meanwhile. The earlier results are unchanged. Click Refresh to run it again.", vbExclamation
    ElseIf InStr(CStr(Application.StatusBar), STATUS_PREFIX) = 1 Then
        Application.StatusBar = False
    End If
End Sub

Private Sub Watch()
    If watching Then Exit Sub
    watching = True
    Application.OnTime DateAdd("s", 2, Now), "'" & ThisWorkbook.Name & "'!Jobs.WatchJob"
End Sub

' Returns Python's reply. A workbook that the job wrote stays at JobPath(OUTPUT_FILE) until the next job.
Public Function RunJob(ByVal action As String, ByVal book As Workbook) As String
    Dim reply As String, asked As String, lastAsked As String, beat As String, lastBeat As String, silence As Long
    cancelled = False
    ShowProgress "Starting"
    OpenJobFolder
    WriteJobFile REQUEST_FILE, "{""action"":" & JsonText(action) & JsonMember("version", ADDIN_VERSION) & "}"
    StartPython
    Watch
    Do
        yieldedAt = Now
        WaitAMoment
        asked = ReadJobFile(STEPS_FILE)
        If asked <> "" And asked <> lastAsked And Not cancelled Then
            lastAsked = asked
            asked = TakeSteps(book, asked)
            If Not cancelled Then WriteJobFile ANSWER_FILE, asked
        End If
        If cancelled Then Err.Raise USER_INTERRUPT
        reply = ReadJobFile(REPLY_FILE)
        beat = ReadJobFile(PROGRESS_FILE)
        silence = silence + MOMENT_MILLISECONDS
        If beat <> "" And beat <> lastBeat Then
            lastBeat = beat
            silence = 0
            ShowProgress FieldOf(beat, "step")
        End If
        If silence > SILENT_MILLISECONDS Then Refuse "Python stopped answering. Run 'Check xldeg' from the Start menu, or 'xldeg-addin doctor' in a terminal."
    Loop While reply = ""
    yieldedAt = 0
    Application.StatusBar = False
    If FieldOf(reply, "error") <> "" Then Refuse FieldOf(reply, "error")
    RunJob = reply
End Function

Private Sub ShowProgress(ByVal stage As String)
    Application.StatusBar = STATUS_PREFIX & stage & "   (Esc or Cancel run stops it)"
End Sub
