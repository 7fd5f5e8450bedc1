"""The raw REPL that mpremote speaks to, which the unix port lacks."""

import io
import sys

import chip

BANNER = "raw REPL; CTRL-B to exit\r\n>"
names = {"__name__": "__main__"}


def execute(source):
    """Returns the traceback, if any."""
    try:
        exec(source, names)
    except (Exception, KeyboardInterrupt) as error:
        text = io.StringIO()
        sys.print_exception(error, text)
        return text.getvalue()
    return ""


def serve():
    is_raw, is_paste, code = chip.kept["cause"] == chip.SOFT, False, b""
    if is_raw:
        sys.stdout.write("soft reboot\r\n" + BANNER)
    while True:
        byte = chip.serial_in.read(1)
        if byte == b"\x01" and code == b"\x05A":
            is_paste, code = True, b""
            sys.stdout.write("R\x01\x7f\x7f")  # Raw-paste mode, with a window that is never used up.
        elif byte == b"\x01":
            is_raw, code = True, b""
            sys.stdout.write(BANNER)
        elif byte in (b"\x02", b"\x03"):
            is_raw, code = is_raw and byte == b"\x03", b""
        elif is_raw and byte == b"\x04":
            sys.stdout.write("\x04" if is_paste else "OK")
            if not code:
                chip.reset(chip.SOFT)
            flipped = chip.world()["garble"]
            error = execute(code.replace(flipped.encode(), flipped.upper().encode()) if flipped else code)
            is_paste, code = False, b""
            sys.stdout.write("\x04" + error + "\x04>")
        elif is_raw:
            code += byte
