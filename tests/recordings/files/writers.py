"""A simulated walk in every form. Run as a module, this writes fixtures/formats."""

import io
import struct
import zipfile
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import openpyxl

from recordings.files import open_recording
from recordings.samples import Samples
from tests.support import ROOT

FIXTURES = ROOT / "fixtures" / "formats"
START = datetime(2026, 3, 17, 9, 30, tzinfo=UTC)
START_US = int(START.timestamp()) * 10**6
G = 9.80665


def walk(count=120, rate_hz=25, start_us=START_US):
    t_s = np.arange(count) / rate_hz
    swing = np.sin(2 * np.pi * np.outer(t_s, [1.8, 0.9, 2.7]) + [0.3, 1.1, 2.0])
    xyz_g = np.round([-0.84, 0.48, 0.25] + swing * [0.3, 0.2, 0.1], 3)
    t_us = start_us + np.rint(t_s * 1e6).astype(np.int64)
    return Samples(t_us, xyz_g, np.round(swing[:, ::-1] * [20, 60, 35], 2))


def load(folder, content, **options):
    """Under a name that tells nothing. Returns the recording and its samples."""
    path = folder / "recording"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    recording = open_recording(path, **options)
    return recording, recording.read()


def moment(t_us, zone=UTC):
    return (START + timedelta(microseconds=int(t_us) - START_US)).astimezone(zone)


def stamps(samples, form="%Y-%m-%d %H:%M:%S.{ms}", zone=UTC):
    moments = (moment(t, zone) for t in samples.t_us)
    return [m.strftime(form).format(ms=f"{m.microsecond // 1000:03}") for m in moments]


def elapsed(samples):
    return (samples.t_us - samples.t_us[0]) / 1e6


def table(header, *columns, separator=","):
    """Each column is a sequence, or an array with several columns."""
    columns = [part for c in columns for part in (np.transpose(c) if np.ndim(c) == 2 else [c])]
    rows = (separator.join(map(_cell, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in [*([header] if header else []), *rows])


def _cell(value):
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def plain(samples):
    return table("timestamp,x,y,z", stamps(samples), samples.xyz_g)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def actilife(samples, *, date="M/d/yyyy", day="3/17/2026", epoch="00:00:00", body=None):
    header = (
        "------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.4 Firmware v1.9.2 "
        f"date format {date} at 25 Hz  Filter Normal -----------\nSerial Number: SIMULATED\n"
        f"Start Time 09:30:00\nStart Date {day}\nEpoch Period (hh:mm:ss) {epoch}\n"
        f"Download Time 12:00:00\nDownload Date {day}\nCurrent Memory Address: 0\n"
        f"Current Battery Voltage: 4.1     Mode = 12\n{'-' * 50}\n"
    )
    return header + (
        body or table("Accelerometer X,Accelerometer Y,Accelerometer Z", samples.xyz_g)
    )


def geneactiv_csv(samples):
    header = [
        "Device Type,GENEActiv",
        "Measurement Frequency,25.0 Hz",
        "Time Zone,GMT +01",
        "Subject Notes," + "\0" * 40,
        *(f"Sensor type,MEMS accelerometer {axis}-axis\nUnits,g" for axis in "xyz"),
    ]
    local = Samples(samples.t_us + 3600 * 10**6, samples.xyz_g)
    others = np.tile([12, 0, 29.5], (len(samples), 1))
    rows = table("", stamps(local, "%Y-%m-%d %H:%M:%S:{ms}"), samples.xyz_g, others)
    return "\n".join(header) + "\n" * 91 + rows


def empatica(samples):
    counts = np.rint(samples.xyz_g * 64).astype(int)
    start, rate = f"{START_US / 1e6:.6f}", "25.000000"
    return table(f"{start}, {start}, {start}\n{rate}, {rate}, {rate}", counts)


def xsens(samples, comment="// Update Rate: 25.0Hz", first_packet=65500):
    names = ["PacketCounter", "SampleTimeFine"]
    names += [f"{sensor}_{axis}" for sensor in ("FreeAcc", "Acc", "Gyr") for axis in "XYZ"]
    packets = (first_packet + np.rint(elapsed(samples) * 25).astype(int)) % 65536
    values = (samples.xyz_g - samples.xyz_g.mean(0)) * G, samples.xyz_g * G
    header = f"// Start Time: Unknown\n{comment}\n" + "\t".join(names)
    blank = [""] * len(samples)
    return table(header, packets, blank, *values, np.radians(samples.gyro_dps), separator="\t")


def sensor_logger(samples, values):
    t_ns = [f"{t}789" for t in samples.t_us]
    return table("time,seconds_elapsed,z,y,x", t_ns, elapsed(samples) + 0.25, values[:, ::-1])


def sensor_logger_files(samples):
    gravity = np.tile(samples.xyz_g.mean(0) * G, (len(samples), 1))
    return {
        "Accelerometer.csv": sensor_logger(samples, samples.xyz_g * G - gravity),
        "Gravity.csv": sensor_logger(samples, gravity),
        "Gyroscope.csv": sensor_logger(samples, np.radians(samples.gyro_dps)),
        "Magnetometer.csv": sensor_logger(samples, gravity * 5),
        "Metadata.csv": "version,device name,recording time\n3,Simulated,2026-03-17_09-30-00\n",
    }


def phyphox(samples, values, sensor="Acceleration", unit="m/s^2", separator=","):
    names = ["Time (s)", *(f"{sensor} {axis} ({unit})" for axis in "xyz")]
    columns = ([f"{value:.9E}" for value in column] for column in (elapsed(samples), *values.T))
    return table(separator.join(f'"{name}"' for name in names), *columns, separator=separator)


def cwa(samples, packing=0x30, rate_code=0x48):
    """Stamps a sample in the middle of each sector. The rate code is for 25 Hz."""
    size = {0x30: 120, 0x32: 80, 0x62: 40}[packing]
    rate_hz = 3200 >> 15 - (rate_code & 15)
    sectors = [b"MD\xfc\x03".ljust(36, b"\0") + bytes([rate_code]).ljust(988, b"\0")]
    for number, first in enumerate(range(0, len(samples), size)):
        part = samples[first : first + size]
        at = moment(part.t_us[len(part) // 2])
        fraction = at.microsecond * 32768 // 10**6
        stamp = (at.year - 2000 << 26) + (at.month << 22) + (at.day << 17) + (at.hour << 12)
        stamp += (at.minute << 6) + at.second
        index = len(part) // 2 - fraction * rate_hz // 32768
        scales = 4 << 13 | 4 << 10 if packing == 0x62 else 0
        fields = 0x8000 | fraction, 1, number, stamp, scales, rate_code, packing, index, len(part)
        sector = struct.pack("<2sHHIIIH4xBBhH", b"AX", 508, *fields) + _cwa_values(part, packing)
        sector = sector.ljust(510, b"\0")
        sectors.append(sector + struct.pack("<H", -sum(struct.unpack("<255H", sector)) % 65536))
    return b"".join(sectors)


def _cwa_values(part, packing):
    if packing == 0x30:
        x, y, z = (np.rint(part.xyz_g * 128).astype(int) & 1023).T
        return (1 << 30 | z << 20 | y << 10 | x).astype("<u4").tobytes()
    counts = part.xyz_g * 256
    if packing == 0x62:
        counts = np.hstack([part.gyro_dps * 32768 / 500, part.xyz_g * 4096])
    return np.rint(counts).astype("<i2").tobytes()


def geneactiv_bin(samples, zone="GMT +00:00", rate_hz=25):
    gains, offsets = [25000, 25600, 26000], [400, -700, -3000]
    pages = range(0, len(samples), 300)
    lines = ["Device Identity", f"Measurement Frequency:{rate_hz} Hz", f"Time Zone:{zone}"]
    for axis, gain, offset in zip("xyz", gains, offsets, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    lines += [f"Number of Pages:{len(pages)}", ""]
    for number, first in enumerate(pages):
        part = samples[first : first + 300]
        counts = np.rint((part.xyz_g * gains + offsets) / 100).astype(int) & 4095
        lines += ["Recorded Data", f"Sequence Number:{number}"]
        lines += ["Page Time:" + stamps(part[:1], "%Y-%m-%d %H:%M:%S:{ms}")[0], "Temperature:29.5"]
        lines += [f"Measurement Frequency:{rate_hz}"]
        lines += ["".join(f"{x:03X}{y:03X}{z:03X}004" for x, y, z in counts.tolist())]
    return "\r\n".join([*lines, ""]).encode()


def twelve_bits(counts):
    digits = "".join(f"{count & 4095:03x}" for count in counts.ravel().tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 30, kind, second, len(payload)) + payload
    return record + bytes([reduce(xor, record) ^ 255])


def gt3x_files(samples, kind=26, zone="00:00:00", rate_hz=25):
    records = []
    for first in range(0, len(samples), rate_hz):
        counts = np.rint(samples.xyz_g[first : first + rate_hz] * 256).astype("<i2")
        payload = counts.tobytes()
        if kind != 26:
            payload = twelve_bits(counts[:, [1, 0, 2]] if kind == 0 else counts)
        records.append(gt3x_record(kind, samples.t_us[first] // 10**6, payload))
    ticks = START_US * 10 + 621_355_968_000_000_000
    info = f"Serial Number: SIMULATED\nSample Rate: {rate_hz}\nStart Date: {ticks}\n"
    return {"log.bin": b"".join(records), "info.txt": f"{info}TimeZone: {zone}\n"}


def every_form():
    short, long = walk(), walk(600)
    xyz_g, in_ms2 = short.xyz_g, short.xyz_g * G
    linear = in_ms2 - in_ms2.mean(0)
    cells = zip(short.t_us, xyz_g.tolist(), strict=True)
    return {
        "plain.csv": plain(short),
        "gyroscope.csv": table("t,x,y,z,gx,gy,gz", elapsed(short), xyz_g, short.gyro_dps),
        "milli_g.csv": table(
            "Timestamp,AccX [mg],AccY [mg],AccZ [mg]", short.t_us // 1000, xyz_g * 1000
        ),
        "actilife.csv": actilife(short),
        "geneactiv.csv": geneactiv_csv(short),
        "axivity.csv": table("", stamps(short), xyz_g, short.gyro_dps),
        "empatica.csv": empatica(short),
        "xsens.txt": xsens(short),
        "sensor_logger.csv": sensor_logger(short, in_ms2),
        "sensor_logger.zip": zipped(sensor_logger_files(short)),
        "phyphox.csv": phyphox(short, in_ms2),
        "physics_toolbox.csv": table("time,ax,ay,az,gFx,gFy,gFz", elapsed(short), linear, xyz_g),
        "workbook.xlsx": workbook(
            {
                "Walk": [
                    ["timestamp", "x", "y", "z"],
                    *([moment(t).replace(tzinfo=None), *xyz] for t, xyz in cells),
                ]
            }
        ),
        "axivity.cwa": cwa(long),
        "geneactiv.bin": geneactiv_bin(long),
        "actigraph.gt3x": zipped(gt3x_files(long), zipfile.ZIP_STORED),
    }


if __name__ == "__main__":
    for name, content in every_form().items():
        (FIXTURES / name).write_bytes(content.encode() if isinstance(content, str) else content)
