"""Press Ctrl-C in the console of another process: `press_ctrl_c.py PROCESS_ID`.

Every process of that console gets it, as from the keyboard. A process has one console, so this one gives up its own.
"""

import ctypes
import signal
import sys
import time

kernel = ctypes.windll.kernel32
signal.signal(signal.SIGINT, lambda *_: None)
kernel.FreeConsole()
if not kernel.AttachConsole(int(sys.argv[1])):
    raise ctypes.WinError()
kernel.SetConsoleCtrlHandler(None, True)
if not kernel.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0):
    raise ctypes.WinError()
time.sleep(0.5)
