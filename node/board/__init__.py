"""The shell around the logic: everything that touches the ESP32. Runs only on MicroPython."""
