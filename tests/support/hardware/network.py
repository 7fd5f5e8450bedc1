"""A Wi-Fi station that takes time to join, can find no network, and can brown the chip out."""

import time

import chip

STA_IF = 0


class WLAN:
    def __init__(self, interface):
        self.options = {}
        self.joined_ms = None

    def active(self, on):
        chip.log("radio on" if on else "radio off", time.gmtime()[0])
        if on and chip.is_during("brownouts"):
            chip.reset(chip.POWER_ON)
        chip.switch_radio(on)
        if on:
            time.sleep_ms(chip.world()["radio_blocks_ms"])

    def config(self, **options):
        self.options.update(options)

    def ifconfig(self, addresses):
        self.options["ifconfig"] = addresses

    def connect(self, ssid, key):
        chip.log("join", self.options)
        if [ssid, key] == chip.world()["wifi"]:
            self.joined_ms = chip.now_ms() + chip.world()["join_ms"]

    def isconnected(self):
        is_due = self.joined_ms is not None and chip.now_ms() >= self.joined_ms
        return is_due and not chip.is_during("wifi_down")

    def status(self, name):
        return {"rssi": -60}[name]

    def disconnect(self):
        self.joined_ms = None
