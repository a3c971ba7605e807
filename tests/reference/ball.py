"""The paper's ordered-SIC r_i in ball arithmetic, which certifies its own digits."""

from flint import arb, ctx

GOOD_BITS = 60


def _stage(stage, packets, noise, inverse_mu):
    weaker = packets - stage
    total, binomial = arb(0), 1
    for k in range(weaker + 1):
        room = inverse_mu - k
        if not room > 0:
            break
        term = (-(stage + k) * noise / room).exp() * (room / (stage + inverse_mu)) ** weaker
        total += term * binomial / (stage + k)
        binomial = -binomial * (weaker - k) // (k + 1)
    return total * stage * arb.bin_uiui(packets, stage)


def _certified(evaluate, packets):
    bits = 128 + 2 * packets
    while True:
        with ctx.workprec(bits):
            value = evaluate()
            if value.rel_accuracy_bits() >= GOOD_BITS:
                return value
        bits *= 2


def log_stage(stage, packets, noise, mu):
    """ln y_l."""
    value = _certified(lambda: _stage(stage, packets, arb(noise), 1 / arb(mu)), packets)
    with ctx.workprec(128):
        return float(value.log())


def ordered_ball(packets, noise, mu):
    """r_i as a ball. The stages after the product has died are bounded, not evaluated."""

    def evaluate():
        total, product, inverse_mu = arb(0), arb(1), 1 / arb(mu)
        for stage in range(1, packets + 1):
            product *= _stage(stage, packets, arb(noise), inverse_mu)
            total += product
            if product * packets < total * 2.0**-70:
                return (total + arb(0, (product * packets).abs_upper())) / packets
        return total / packets

    return _certified(evaluate, packets)


def ordered_r(packets, noise, mu):
    return float(ordered_ball(packets, noise, mu))


def ordered_log_r(packets, noise, mu):
    with ctx.workprec(128):
        return float(ordered_ball(packets, noise, mu).log())
