"""Make trajrecon/world/egm96.npz from NGA's public EGM96 grid.

Debian's package proj-data has that grid:  python scripts/make_geoid.py /usr/share/proj/egm96_15.gtx
"""

import argparse
import struct
from pathlib import Path

import numpy as np

from trajrecon.world.geoid import FILE, QUANTUM, STEP

_HEADER = struct.Struct(">4d2i")  # of a GTX file: the south-west corner, the two steps, and the rows and columns


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path)
    content = parser.parse_args().grid.read_bytes()
    *place, rows, columns = _HEADER.unpack_from(content)
    if place != [-90, -180, STEP, STEP]:
        parser.error(f"expected a grid of {STEP} deg from 90 S, 180 W")
    heights = np.frombuffer(content, ">f4", offset=_HEADER.size).reshape(rows, columns)
    # Neighbours differ little, so differences along both axes pack far better than the heights.
    differences = np.diff(np.diff(np.rint(heights / QUANTUM), axis=0, prepend=0), axis=1, prepend=0)
    np.savez_compressed(FILE, differences=differences.astype(np.int16))


if __name__ == "__main__":
    main()
