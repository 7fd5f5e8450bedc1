"""Topics and messages shared by boards and the gateway. No I/O; runs on MicroPython and CPython."""
