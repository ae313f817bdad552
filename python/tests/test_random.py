"""What a seed gives is a promise. Here it is worked out a second way, from ChaCha20 up."""

import math
import struct

import pytest

import burgers

QUARTERS = [[(column + shift * row) % 4 + 4 * row for row in range(4)] for shift in (0, 1) for column in range(4)]


def chacha20(seed, stream, block):
    start = struct.unpack("<16I", b"expand 32-byte k" + struct.pack("<Q24xQQ", seed, block, stream))
    words = list(start)
    for a, b, c, d in QUARTERS * 10:
        for total, term, mixed, turn in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)]:
            words[total] = (words[total] + words[term]) % 2**32
            bits = words[mixed] ^ words[total]
            words[mixed] = (bits << turn | bits >> 32 - turn) % 2**32
    return struct.unpack("<8Q", struct.pack("<16I", *((a + b) % 2**32 for a, b in zip(start, words, strict=True))))


def normal(seed, member, row, column):
    first, second = chacha20(seed, member, (row << 28) + column // 4)[2 * (column % 4) :][:2]
    return math.sqrt(-2 * math.log(1 - first / 2**64)) * math.cos(math.tau * second / 2**64)


def test_a_member_with_the_default_spectrum_is_the_documented_sum():
    text = "u_t = u_xx + u_yy; x in [1, 3]; y in [0, 5]; t in [0, 1]; periodic x; u(x, 0, t) = 0; u(x, 5, t) = 0"
    seed, member, x, y = 2**63 + 12345, 2**40 + 7, 1.7, 3.1
    waves = [(math.pi * j, wave) for j in range(1, 17) for wave in (math.cos, math.sin)]
    rows = [(0, 1)] + [(k, math.sqrt(2) * wave(k * (x - 1))) for k, wave in waves]
    columns = [(math.pi * j / 5, math.sqrt(2) * math.sin(math.pi * j * y / 5)) for j in range(1, 17)]
    value = variance = 0
    for row, (k_x, along_x) in enumerate(rows):
        for column, (k_y, along_y) in enumerate(columns):
            deviation = 1 / (1 + k_x**2 + k_y**2)
            value += deviation * normal(seed, member, row, column) * along_x * along_y
            variance += deviation**2
    sampled = burgers.RandomField(seed).sample(text, member, x, y)
    assert sampled.item() == pytest.approx(value / math.sqrt(variance), abs=1e-13)
