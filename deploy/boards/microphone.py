"""An example sensor_file: how far a microphone amplifier on pin 4 swings, in mV."""

import machine

SAMPLES = 200

adc = machine.ADC(machine.Pin(4), atten=machine.ADC.ATTN_11DB)


def read() -> float:
    low = high = adc.read_uv()
    for _ in range(SAMPLES):
        microvolts = adc.read_uv()
        low, high = min(low, microvolts), max(high, microvolts)
    return float(high - low) / 1000
