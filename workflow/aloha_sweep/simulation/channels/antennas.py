"""Channel vectors for several antennas."""

import math

from aloha_sweep.base.arrays import ComplexArray, FloatArray
from aloha_sweep.base.jit import kernel


@kernel
def shape_vectors(vectors: ComplexArray, fading: FloatArray, powers: FloatArray) -> None:
    """Gaussian entries give the phases, and without `fading` the magnitudes too.

    `powers` comes as each packet's large-scale factor, and leaves as its |h|**2.
    """
    antennas = vectors.shape[1]
    for packet in range(powers.size):
        total, factor = 0.0, powers[packet]
        scale = math.sqrt(factor / 2)
        for antenna in range(antennas):
            z = vectors[packet, antenna]
            square = z.real * z.real + z.imag * z.imag
            power = fading[packet * antennas + antenna] if fading.size else square / 2
            if fading.size:
                scale = math.sqrt(factor * power / square)
            vectors[packet, antenna] = complex(z.real * scale, z.imag * scale)
            total += power
        powers[packet] = total * factor
