package gan

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
)

// noise draws the generator's training inputs, which are standard normal.
type noise struct {
	stream rng.Stream
	batch  int
	// strides is nil for independent draws. Otherwise a batch is a lattice on the
	// unit cube, shifted at random and mapped through the normal quantile: each
	// row is still normal, but the rows spread evenly, so gradients are less noisy.
	strides   []uint64
	quantiles *quantiles
}

func newNoise(seed uint64, batch, dim int, even bool) *noise {
	n := &noise{stream: rng.New(seed, rng.Noise), batch: batch}
	if !even {
		return n
	}
	// The first column is evenly spaced. The others step by the powers of 1/φ,
	// where φ^dim = φ + 1 generalises the golden ratio (Roberts, 2018).
	n.strides, n.quantiles = []uint64{math.MaxUint64 / uint64(batch)}, newQuantiles()
	phi := 2.0
	for range 64 {
		phi = math.Pow(1+phi, 1/float64(dim))
	}
	for j := 1; j < dim; j++ {
		n.strides = append(n.strides, uint64(math.Pow(phi, -float64(j))*0x1p64))
	}
	return n
}

// fill shares the columns of one batch among the matrices.
func (n *noise) fill(step, slot int, matrices ...[]float32) {
	n.stream.Seek(step, slot)
	strides := n.strides
	for _, dst := range matrices {
		if n.strides == nil {
			fillNormal(dst, n.stream)
			continue
		}
		cols := len(dst) / n.batch
		for j, stride := range strides[:cols] {
			n.quantiles.fill(dst[j:], cols, n.stream.Uint64(), stride)
		}
		strides = strides[cols:]
	}
}

func fillNormal(dst []float32, stream rng.Stream) {
	for i := range dst {
		dst[i] = float32(stream.NormFloat64())
	}
}

// fillShares gives each row of dst one uniform draw, in all its columns. The
// draws follow those of the last fill, and so belong to its step and slot.
func (n *noise) fillShares(dst []float32, cols int) {
	for ; len(dst) > 0; dst = dst[cols:] {
		share := float32(n.stream.Float64())
		for j := range cols {
			dst[j] = share
		}
	}
}

const (
	// A table of quantiles has 2^quantileBits intervals. In the outermost the quantile is too steep to interpolate.
	quantileBits   = 11
	steepIntervals = 4
)

// quantiles holds the standard normal's quantile at the start of each interval.
type quantiles [1<<quantileBits + 1]float32

// exactQuantile takes its probability as a fraction of 2⁶⁴.
func exactQuantile(fraction uint64) float64 {
	return math.Sqrt2 * math.Erfinv((float64(fraction>>12)+0.5)*0x1p-51-1)
}

func newQuantiles() *quantiles {
	q := new(quantiles)
	for i := range 1 << quantileBits {
		q[i] = float32(exactQuantile(uint64(i) << (64 - quantileBits)))
	}
	return q
}

// fill writes the quantiles of evenly spaced fractions to every nth element of dst. Linear interpolation
// is many times as fast as exactQuantile, and changes the chance of no interval by more than 1 in 30,000.
func (q *quantiles) fill(dst []float32, n int, fraction, stride uint64) {
	// Fractions of 2⁶⁴ wrap around by themselves.
	for at := 0; at < len(dst); at, fraction = at+n, fraction+stride {
		i := fraction >> (64 - quantileBits)
		if i-steepIntervals >= 1<<quantileBits-2*steepIntervals {
			dst[at] = float32(exactQuantile(fraction))
			continue
		}
		dst[at] = q[i] + (q[i+1]-q[i])*(float32(int32(fraction<<quantileBits>>40))*0x1p-24)
	}
}
