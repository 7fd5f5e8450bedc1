"""What a board does at reset: run main.py, then offer the REPL on its serial port."""

import chip
import uos

chip.log("start", chip.kept["cause"])
if "main.py" in uos.listdir() and chip.kept["cause"] != chip.SOFT:
    chip.running_main = True
    __import__("main")
    chip.running_main = False
chip.log("repl")
if chip.serial_in:
    __import__("raw_repl").serve()
