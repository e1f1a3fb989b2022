"""Biopac's AcqKnowledge files, through bioread."""

from pathlib import Path

from rtmonitor_drivers import InputError
from rtmonitor_replay.files.base import Channel, check_decoded_size
from rtmonitor_replay.files.decoded import DecodedFile
from rtmonitor_replay.files.libraries import from_extra, parsing


class BiopacFile(DecodedFile):
    """Each channel has its own rate."""

    format = "AcqKnowledge"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        bioread = from_extra("bioread", path, self.format)
        with parsing(path, self.format, "bioread"), path.open("rb") as file:
            header = bioread.read_headers(file)
            if header is None:
                raise ValueError("its header cannot be read")
            size = sum(channel.data_length for channel in header.channels)
            if not header.is_compressed and size > path.stat().st_size:
                raise InputError(f"{path} is cut short, and cannot be read in part: copy it again")
            check_decoded_size(path, size)
            file.seek(0)
            for channel in bioread.read(file).channels:
                fs = float(channel.samples_per_second)
                self.add(Channel(channel.name.strip(), channel.units, fs, 0), [channel.data])
                channel.free_data()
