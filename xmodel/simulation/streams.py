"""Random numbers that vectorize, and that are the same on every processor."""

from functools import lru_cache

import numpy as np
from numpy import float32, int32, uint32

from ..compiled import inlined

Stream = tuple[uint32, uint32, uint32, uint32]
ROOT_HALF = 0x3F3504F3  # the bits of √½ in single precision
MANTISSA = 0x007FFFFF  # the mask for its mantissa


@lru_cache(maxsize=32)  # a search asks for the same ones each time
def seed_states(seed: int, first: int, count: int) -> np.ndarray:
    """The 128-bit starting states, shape (count, 4), of the seed's streams ``first`` onwards."""
    children = (np.random.SeedSequence(seed, spawn_key=(i,)) for i in range(first, first + count))
    return np.array([child.generate_state(4) for child in children])


@inlined
def load_stream(words: np.ndarray, at: int, stride: int) -> Stream:
    return words[at], words[at + stride], words[at + 2 * stride], words[at + 3 * stride]


@inlined
def store_stream(words: np.ndarray, at: int, stride: int, stream: Stream) -> None:
    words[at], words[at + stride], words[at + 2 * stride], words[at + 3 * stride] = stream


@inlined
def uniform(stream: Stream) -> tuple[float32, Stream]:
    """A multiple of 2^-24 in [0, 1), and the stream's next state.

    The generator is Blackman and Vigna's xoshiro128+, whose weak low bits are discarded here. Each step is
    cast to 32 bits, because numba would otherwise widen it to 64.

    References
    ----------
    Blackman, D. and Vigna, S. (2021). Scrambled linear pseudorandom number generators. *ACM Transactions on
    Mathematical Software* 47(4), article 36. doi:10.1145/3460772
    """
    a, b, c, d = stream
    u = float32(int32(uint32(a + d) >> uint32(8))) * float32(2.0**-24)
    c, d = uint32(c ^ a), uint32(d ^ b)
    rotated = uint32(uint32(d << uint32(11)) | (d >> uint32(21)))
    return u, (uint32(a ^ d), uint32(b ^ c), uint32(c ^ uint32(b << uint32(9))), rotated)


@inlined
def exponential(u: float32) -> float32:
    """-log(1 - u), by a series: the system's logarithm neither vectorizes nor is alike everywhere."""
    bits = int32(float32(float32(1) - u).view(int32) - ROOT_HALF)  # splits 1 - u into m·2^e, m ≈ 1
    m = int32((bits & MANTISSA) + ROOT_HALF).view(float32)
    s = (m - float32(1)) / (m + float32(1))
    t = s * s
    log_m = s * (float32(2) + t * (float32(2 / 3) + t * (float32(2 / 5) + t * float32(2 / 7))))
    return -(log_m + float32(int32(bits >> 23)) * float32(0.6931471805599453))
