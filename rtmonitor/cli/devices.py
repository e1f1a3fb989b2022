"""`rtmonitor devices`: list the devices that can be watched."""

import argparse
import shlex


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options to `parser`."""
    parser.epilog = "A * marks those that `rtmonitor watch` considers when it is given no source."


def run(options: argparse.Namespace) -> int:
    """Print one line a device, and return the exit status."""
    from rtmonitor.display.charts.readings import printable
    from rtmonitor_drivers.ble import radio
    from rtmonitor_drivers.discovery import candidates
    from rtmonitor_drivers.lsl.library import keep_quiet

    keep_quiet()
    found = sorted(candidates(), key=lambda candidate: not candidate.likely)
    addresses = [shlex.quote(printable(candidate.address)) for candidate in found]
    width = max(map(len, addresses), default=0)
    for candidate, address in zip(found, addresses, strict=True):
        mark = "*" if candidate.likely else " "
        print(f"{mark} {address:<{width}}  {printable(candidate.description)}")
    if any(candidate.likely for candidate in found):
        print("Give `rtmonitor watch` one or more of these; * marks a likely ECG.")
    else:
        print("No USB serial port or ECG stream. Without one, try `rtmonitor emulate --as lsl`.")
    if not radio.is_installed():
        print(f"To find a Polar H10 as well: {radio.INSTALL}")
    return 0
