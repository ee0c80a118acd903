package nets

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nashgan/nashgan/internal/rng"
)

// latentNoise draws the generator's training inputs, which are standard normal.
type latentNoise struct {
	stream rng.Stream
	batch  int
	// strides is nil for independent draws. Otherwise a batch is a lattice on the
	// unit cube, shifted at random and mapped through the normal quantile: each
	// row is still normal, but the rows spread evenly, so gradients are less noisy.
	strides   []uint64
	quantiles *quantiles
}

func newLatentNoise(seed uint64, batch, dim int, even bool) *latentNoise {
	n := &latentNoise{stream: rng.New(seed, rng.Noise), batch: batch}
	if !even {
		return n
	}
	// The first column is evenly spaced. The others step by the powers of 1/φ,
	// where φ^dim = φ + 1 generalises the golden ratio (Roberts, 2018).
	n.strides, n.quantiles = []uint64{math.MaxUint64 / uint64(batch)}, quantileTable()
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
func (n *latentNoise) fill(step, slot int, matrices ...[]float32) {
	n.stream.Seek(step, slot)
	strides := n.strides
	for _, dst := range matrices {
		if n.strides == nil {
			fillNormal(dst, n.stream)
			continue
		}
		cols := len(dst) / n.batch
		for j, stride := range strides[:cols] {
			n.quantiles.fill(dst[j:], uint(cols), n.stream.Uint64(), stride)
		}
		strides = strides[cols:]
	}
}

func fillNormal(dst []float32, stream rng.Stream) {
	for i := range dst {
		dst[i] = float32(stream.NormFloat64())
	}
}

const (
	// The probabilities are cut into 2^coarseBits intervals. In the outermost, steepIntervals at each
	// end, the quantile is so steep that they are cut again, as finely as into 2^fineBits in all.
	coarseBits, fineBits = 13, 20
	steepIntervals       = 16
)

// quantiles holds the standard normal's quantile at the middle of each interval. fine has the upper end, and then the lower.
type quantiles struct {
	coarse [1 << coarseBits]float32
	fine   [2 * steepIntervals << (fineBits - coarseBits)]float32
}

var quantileTable = sync.OnceValue(func() *quantiles {
	q := new(quantiles)
	at := func(interval, bits int) float32 {
		p := math.Ldexp(float64(interval)+0.5, -bits)
		return float32(distuv.UnitNormal.Quantile(p - math.Floor(p)))
	}
	for i := range q.coarse {
		q.coarse[i] = at(i, coarseBits)
	}
	for i := range q.fine {
		q.fine[i] = at(i-len(q.fine)/2, fineBits)
	}
	return q
})

// fill writes the quantiles of evenly spaced fractions of 2⁶⁴ to every nth element of dst. The tables are many times
// as fast as the function. No interval's chance changes by more than 1 in 8,000, and they end at ±4.9.
func (q *quantiles) fill(dst []float32, n uint, fraction, stride uint64) {
	const steep = steepIntervals << (64 - coarseBits)
	// The fractions wrap around by themselves.
	for at := uint(0); at < uint(len(dst)); at, fraction = at+n, fraction+stride {
		if fromUpperEnd := fraction + steep; fromUpperEnd < 2*steep {
			dst[at] = q.fine[fromUpperEnd>>(64-fineBits)]
		} else {
			dst[at] = q.coarse[fraction>>(64-coarseBits)]
		}
	}
}
