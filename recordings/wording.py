"""The file readers' messages name command-line flags, which mean nothing on a web page."""

import re

_FLAGS = {
    r" with --start, such as --start [^ .]+": "",
    r"--date-order dmy or --date-order mdy": "the order of the dates",
    r"--timezone UTC": "the time zone as UTC",
    r"--timezone": "the time zone",
    r"--rate": "the sample rate",
    r"--start": "the start time",
    r"--counts-per-g": "the counts in 1 g",
    r"--unit mg": "the unit as mg",
    r"--unit m/s2": "the unit as m/s2",
    r"--unit": "the chosen unit",
}


def without_flags(message: str) -> str:
    for flag, words in _FLAGS.items():
        message = re.sub(rf"(^|(?<=\. )){flag}", words.capitalize(), message)
        message = re.sub(flag, words, message)
    return message
