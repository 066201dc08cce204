"""What a reader of logs must do. This is public, and other packages derive their readers from it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import BinaryIO

from numpy.typing import ArrayLike


class LogReader(ABC):
    """Recognises the files of one logger, and says what they hold. It is made anew, with no arguments, for each use.

    A package lists its readers under the entry point `trajrecon.readers`.
    """

    @abstractmethod
    def recognises(self, head: bytes) -> bool:
        """Whether a file is such a log, going by its first 4096 bytes, or all of a shorter one. Gzip is unpacked."""

    @abstractmethod
    def read(self, stream: BinaryIO) -> Mapping[str, ArrayLike]:
        """The columns by their headers, such as `time [s]` and `height [ft]`. The stream is unpacked, and can seek.

        A column is a vector of real numbers, with NaN or a mask for no value, or of text, for calendar times and for
        labels. All have one length, except in a log of several topics with their own times, whose headers are such
        as `gps.time [s]`.

        Tell the user of a fault that can be passed over with `warnings.warn`, and raise InputError for any other.
        """
