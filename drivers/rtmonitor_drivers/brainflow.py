"""Any board that BrainFlow knows as a `Source`. It needs the `brainflow` extra."""

import time
from typing import Any

import numpy as np

from rtmonitor_drivers.errors import InputError, SourceLost
from rtmonitor_drivers.leads import choose_leads
from rtmonitor_drivers.losses import Block, LossFinder
from rtmonitor_drivers.rate import RateCheck
from rtmonitor_drivers.source import RESTART_AFTER_S, Address, SignalInfo
from rtmonitor_drivers.units import scale_to_millivolts

POLL_S = 0.01  # BrainFlow has no call that waits for samples
_TEXT_OPTIONS = ("serial_port", "mac_address", "serial_number", "ip_address", "file", "other_info")
_WHOLE_OPTIONS = ("ip_port", "timeout")
# Boards whose 8-bit packet counter is known, and by how much it rises with each sample.
_COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_DAISY_BOARD": 2}


class BrainflowSource:
    """The target is a board's name or number, and the options are BrainFlow's parameters."""

    def __init__(self, address: Address) -> None:
        address.allow(*_TEXT_OPTIONS, *_WHOLE_OPTIONS, "master_board", "config")
        try:
            from brainflow import board_shim
        except ImportError:
            raise InputError("BrainFlow is not installed; pip install brainflow") from None
        self._library, self._address = board_shim, address
        try:
            board_shim.BoardShim.disable_board_logger()  # the first call loads its native library
        except ImportError:
            raise InputError("BrainFlow needs pkg_resources; pip install 'setuptools<81'") from None
        except OSError as error:
            raise InputError(
                f"BrainFlow's library does not load ({error}); on ARM Linux, build it from source"
            ) from None
        self._id = _board(board_shim, address.target)
        master = address.options.get("master_board")
        if master is None and self._id.name in ("PLAYBACK_FILE_BOARD", "STREAMING_BOARD"):
            raise InputError(f"{address.target} needs master_board=, the board that made the data")
        self._master = self._id if master is None else _board(board_shim, master)
        self._parameters = board_shim.BrainFlowInputParams()
        if master is not None:
            self._parameters.master_board = self._master.value
        for name, value in address.options.items():
            if name in _WHOLE_OPTIONS:
                setattr(self._parameters, name, round(address.number(name) or 0))
            elif name in _TEXT_OPTIONS:
                setattr(self._parameters, name, value)
        self._describe(board_shim.BoardShim.get_board_descr(self._master.value))
        self._board: Any = None

    def open(self) -> SignalInfo:
        """Connect and describe the signal, or raise `SourceLost`."""
        try:
            self._board = self._library.BoardShim(self._id.value, self._parameters)
            self._board.prepare_session()
            if command := self._address.options.get("config"):
                self._board.config_board(command)
            self._board.start_stream()
        except self._library.BrainFlowError as error:
            raise self._lost(error) from None
        self._counter: float | None = None
        self._silent_s = 0.0
        self._losses = LossFinder(self._info.fs, 256 // self._step if self._step else 1)
        self._check = RateCheck(self._info.description, self._info.fs)
        return self._info

    def read(self, timeout: float) -> Block:
        """New samples, shaped (n, leads), waiting up to `timeout` seconds. See `Source.read`."""
        deadline = time.monotonic() + timeout
        try:
            time.sleep(POLL_S)
            while not self._board.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(POLL_S)
            data = self._board.get_board_data()
        except self._library.BrainFlowError as error:
            raise self._lost(error) from None
        block: Block = (data[self._rows].T * self._scale).astype(np.float32)
        self._silent_s = 0.0 if len(block) else self._silent_s + timeout
        if self._silent_s > RESTART_AFTER_S:
            if self._id.name == "PLAYBACK_FILE_BOARD":
                raise EOFError
            raise SourceLost(f"{self._info.description} has stopped sending; check its power")
        if len(block):
            block = self._with_gaps(block, data[self._counter_row]) if self._step else block
            self._check.add(len(block), time.monotonic())
        return self._losses.feed(block, time.monotonic())

    def close(self) -> None:
        """Release the board."""
        board, self._board = self._board, None
        if board is not None and board.is_prepared():
            board.release_session()

    def _describe(self, board: dict[str, Any]) -> None:
        kinds = ("ecg_channels", "exg_channels", "eeg_channels", "emg_channels")
        rows = next((board[kind] for kind in kinds if board.get(kind)), None)
        if rows is None:
            raise InputError(f"{self._master.name} has no input for an ECG; choose another board")
        names = [f"CH{number}" for number in range(1, len(rows) + 1)]
        chosen = choose_leads(names, self._address.leads or "0")
        scale = scale_to_millivolts("uV", self._address.units)
        self._rows, self._scale = [rows[index] for index in chosen], scale or 1.0
        self._counter_row = board.get("package_num_channel")
        self._step = _COUNTER_STEPS.get(self._master.name, 0)
        self._info = SignalInfo(
            f"BrainFlow {self._id.name}",
            self._address.fs or float(board["sampling_rate"]),
            tuple(names[index] for index in chosen),
            calibrated=scale is not None,
        )

    def _with_gaps(self, block: Block, counters: Any) -> Block:
        before = counters[0] - self._step if self._counter is None else self._counter
        self._counter = counters[-1]
        steps = np.nan_to_num(np.diff(counters, prepend=before)) % 256 // self._step
        lost = np.maximum(steps - 1, 0).astype(int)
        return np.insert(block, np.repeat(np.arange(len(block)), lost), np.nan, axis=0)

    def _lost(self, error: Exception) -> SourceLost:
        return SourceLost(f"{self._info.description}: {error}; check the board and its options")


def _board(library: Any, name: str) -> Any:
    plain = name.upper().replace("-", "_")
    for board in library.BoardIds:
        named = board.name in (plain, f"{plain}_BOARD", f"{plain}_FILE_BOARD")
        if (named or name == str(board.value)) and board.name != "NO_BOARD":
            return board
    raise InputError(f"BrainFlow has no board {name!r}; give a name such as cyton, or a number")
