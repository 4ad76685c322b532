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

Public Const MOMENT_MILLISECONDS As Long = 25 ' between looks at a job's folder
Public Const CHILD_RULE As String = "'Block all Office applications from creating child processes'"
Public Const WIN32_RULE As String = "'Block Win32 API calls from Office macros'"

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
    If found = "" Then Refuse conf & " does not say where Python is. Run the xldeg setup again."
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

Public Sub WriteJobFile(ByVal fileName As String, ByVal content As String)
    Dim channel As Integer
    channel = FreeFile
    Open JobPath(fileName) For Output As #channel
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
    Dim complaint As String
    On Error GoTo noScript
    complaint = AppleScriptTask("xldeg.applescript", "StartJob", jobFolder)
    On Error GoTo 0
    If complaint <> "" Then Refuse "Python could not start on Excel's files. If macOS asks whether it may access data from other apps, allow it, or look under System Settings > Privacy & Security. Otherwise run 'xldeg-addin doctor' in Terminal." & vbLf & vbLf & complaint
    Exit Sub
noScript:
    Refuse "xldeg cannot start Python. Run 'xldeg-addin install' in Terminal, then restart Excel."
#Else
    Dim commandLine As String
    commandLine = """" & Interpreter() & """ " & JOB_ARGUMENTS & " """ & jobFolder & """"
    On Error GoTo barred
    Shell commandLine, vbHide
    Exit Sub
barred:
    RefuseAsBarred "start xldeg's Python", CHILD_RULE, Err.Number
#End If
End Sub

#If Mac Then
#Else
Private Sub RefuseAsBarred(ByVal deed As String, ByVal rule As String, ByVal number As Long)
    If number = USER_INTERRUPT Then Err.Raise USER_INTERRUPT
    Refuse "Windows did not let Excel " & deed & " (error " & CStr(number) & "). On a company PC the usual cause is Microsoft Defender's rule " & rule & "." & vbLf & vbLf & _
        "Run 'Check xldeg' from the Start menu, and give IT what it says." & vbLf & vbLf & _
        "A report needs no macros: save this workbook, right-click its file and choose Send to > xldeg report, or use the command 'xldeg run'."
End Sub
#End If

Public Sub WaitAMoment()
#If Mac Then
    usleep 1000 * MOMENT_MILLISECONDS
    DoEvents
#Else
    On Error GoTo barred
    Sleep MOMENT_MILLISECONDS
    On Error GoTo 0
    DoEvents
    Exit Sub
barred:
    RefuseAsBarred "wait for xldeg's Python", WIN32_RULE, Err.Number
#End If
End Sub
