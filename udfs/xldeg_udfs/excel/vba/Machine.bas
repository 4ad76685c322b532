' Files and processes: all that differs between Windows and macOS for a ribbon job.
' Nothing here comes from a workbook, so a received file cannot choose what is started.
Option Explicit
Option Private Module

#If Mac Then
' The full path: some releases of Office for Mac do not find the library by its name alone.
Private Declare PtrSafe Function usleep Lib "/usr/lib/libc.dylib" (ByVal microseconds As Long) As Long
#Else
Private Declare PtrSafe Sub Sleep Lib "kernel32" (ByVal milliseconds As Long)
#End If

Private jobFolder As String

Public Function OnMac() As Boolean
#If Mac Then
    OnMac = True
#Else
    OnMac = False
#End If
End Function

Private Function Inside(ByVal folder As String, ByVal entry As String) As String
    Inside = folder & IIf(Left$(folder, 1) = "/", "/", "\") & entry
End Function

Public Function IsOnDisk(ByVal place As String) As Boolean
    On Error GoTo absent
    IsOnDisk = (GetAttr(place) >= 0)
absent:
End Function

' The Windows interpreter that the installer recorded for this user.
Public Function Interpreter() As String
    Dim conf As String, channel As Integer, key As String, entry As String, found As String
    conf = Inside(Inside(Environ("USERPROFILE"), ".xldeg"), "xldeg.conf")
    If Not IsOnDisk(conf) Then Refuse "xldeg is not installed for this user: " & conf & " is missing. Run the xldeg setup."
    channel = FreeFile
    Open conf For Input As #channel
    Do While Not EOF(channel)
        Input #channel, key, entry
        If key = "INTERPRETER_WIN" Then found = entry
    Loop
    Close #channel
    If found = "" Then Refuse conf & " names no Python. Run the xldeg setup again."
    If Not IsOnDisk(found) Then Refuse "xldeg's Python is missing: " & found & ". Run the xldeg setup again."
    Interpreter = found
End Function

Public Sub OpenJobFolder()
    Dim root As String, candidate As String
    CloseJobFolder
    ' On macOS, HOME is Excel's sandbox: the one place it may write without asking.
    If OnMac() Then root = Environ("HOME") Else root = Environ("TEMP")
    Randomize
    Do
        candidate = Inside(root, "xldeg-" & Format$(Now, "yyyymmdd-hhmmss") & "-" & CStr(Int(Rnd * 1000000)))
    Loop While IsOnDisk(candidate)
    MkDir candidate
    jobFolder = candidate
End Sub

' Python stops when its request is gone, so this is also how a job is cancelled.
Public Sub CloseJobFolder()
    Dim entry As Variant
    If jobFolder = "" Then Exit Sub
    On Error Resume Next
    For Each entry In JobFileNames()
        Kill JobPath(CStr(entry))
    Next entry
    RmDir jobFolder
    jobFolder = ""
End Sub

Public Function JobPath(ByVal fileName As String) As String
    If jobFolder = "" Then Refuse "No xldeg job is running."
    JobPath = Inside(jobFolder, fileName)
End Function

Public Sub WriteRequest(ByVal content As String)
    Dim channel As Integer
    channel = FreeFile
    Open JobPath(REQUEST_FILE) For Output As #channel
    Print #channel, content
    Close #channel
End Sub

' The file's one line, or "" while it is absent or Python is replacing it.
Public Function ReadJobFile(ByVal fileName As String) As String
    Dim channel As Integer, content As String
    channel = FreeFile
    On Error GoTo unreadable
    Open JobPath(fileName) For Input As #channel
    Line Input #channel, content
    Close #channel
    ReadJobFile = content
    Exit Function
unreadable:
    If Err.Number = USER_INTERRUPT Then RequestCancel
    Close #channel
End Function

' Starts Python on the open job and returns at once.
Public Sub StartPython()
#If Mac Then
    On Error GoTo noScript
    AppleScriptTask "xldeg.applescript", "StartJob", jobFolder
    Exit Sub
noScript:
    Refuse "xldeg cannot start Python. Run 'xldeg-addin install' in Terminal, then restart Excel."
#Else
    Shell """" & Interpreter() & """ " & JOB_ARGUMENTS & " """ & jobFolder & """", vbHide
#End If
End Sub

Public Sub WaitATenth()
#If Mac Then
    usleep 100000
#Else
    Sleep 100
#End If
    DoEvents
End Sub
