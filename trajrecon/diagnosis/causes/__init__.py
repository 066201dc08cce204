"""Why a flight will not solve: each candidate cause is mended in turn, and the data say which mending fits."""
