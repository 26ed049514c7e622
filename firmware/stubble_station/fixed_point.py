"""Fixed-point arithmetic that never leaves a board's small integers (under 2**30).

A Q20 number is a real number times 2**20.
"""

from stubble_protocol.setup import ONE_Q20

_LN_2_Q20 = 726_817


def mul_q20(a: int, b_q20: int) -> int:
    """Multiply `a` by a Q20 number, rounding to the nearest unit of `a`.

    Both factors and the result must be under 2**29. The full product would need 49 bits, so it is
    made from 15-bit halves.
    """
    a_high, a_low = a >> 15, a & 0x7FFF
    b_high, b_low = b_q20 >> 15, b_q20 & 0x7FFF
    middle = a_high * b_low + a_low * b_high + (a_low * b_low >> 15)
    return (a_high * b_high << 10) + ((middle + 16) >> 5)


def ratio_q20(part: int, whole: int) -> int:
    """Divide `part` by `whole`, giving a Q20 number that is rounded down and at most 1.

    It uses long division, and needs 0 <= part and whole < 2**29.
    """
    if part >= whole:
        return ONE_Q20
    quotient = 0
    for _ in range(20):
        part <<= 1
        quotient <<= 1
        if part >= whole:
            part -= whole
            quotient += 1
    return quotient


def ln_q20(x_q20: int) -> int:
    """Compute the natural logarithm of 1 <= x < 512. Each squaring gives one more binary digit."""
    log2_q20 = 0
    digit = ONE_Q20
    while digit:
        while x_q20 >= 2 * ONE_Q20:
            x_q20 >>= 1
            log2_q20 += digit
        x_q20 = mul_q20(x_q20, x_q20)
        digit >>= 1
    return mul_q20(log2_q20, _LN_2_Q20)
