package ranks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/strata"
	"github.com/nashgan/nashgan/internal/rng"
)

// Block is the number of draws that are ranked together.
const Block = 10240

// Decoder turns blocks of draws into rows. It serves one goroutine.
type Decoder struct {
	codec  *Codec
	stream rng.Stream
	// shares has what is asked of each variable's classes, and rounds how often the next block may be tried to settle them.
	shares [][]float64
	rounds int
}

// Decoder returns the decoder of one sample.
func (c *Codec) Decoder(seed uint64) *Decoder {
	d := &Decoder{codec: c, stream: rng.New(seed, rng.Ranks), rounds: 4}
	for k := range c.Variables {
		d.shares = append(d.shares, c.Variables[k].classRows())
	}
	return d
}

// Decode returns the rows that a block of draws stands for, but for those that break a rule. It leaves identifiers at 0.
func (d *Decoder) Decode(draws *mat.Dense) (rows [][]float64) {
	const fewDropped, shutOut = 0.02, 20
	c, n, shares := d.codec, draws.RawMatrix().Rows, d.shares
	for ; ; d.rounds-- {
		values, classes := c.calibrate(draws, shares, d.stream)
		var kept []int
		rows = nil
		for i := range n {
			slots := slices.Clone(c.Fixed)
			c.unscale(slots, draws.RawRowView(i))
			for k := range c.Variables {
				slots[c.Variables[k].Slot] = values[k][i]
			}
			if c.restore(slots, d.stream.Float64) {
				kept, rows = append(kept, i), append(rows, slots[:len(frame.Whole(c.Columns))])
			}
		}
		if d.rounds == 1 || float64(n-len(kept)) <= fewDropped*float64(n) {
			return rows
		}
		// Dropped rows have skewed the shares. The next round asks for more of the classes that lost most.
		for k := range shares {
			wanted, got := c.Variables[k].classRows(), make([]float64, len(shares[k]))
			floats.Scale(float64(len(kept))/floats.Sum(wanted), wanted)
			for _, i := range kept {
				got[classes[k][i]]++
			}
			for class := range got {
				// Correlated variables make up for the same loss, so each takes only a part. A class that the rules shut out can't be helped.
				if got[class] > 0 || wanted[class] < shutOut {
					shares[k][class] *= math.Pow(min(3, (wanted[class]+1)/(got[class]+1)), 0.7)
				}
			}
		}
	}
}

// calibrate returns each variable's value and class in each draw, with the classes in the given shares.
func (c *Codec) calibrate(draws *mat.Dense, shares [][]float64, stream rng.Stream) (values [][]float64, classes [][]strata.Class) {
	// A matrix product mixes in the variables before each panel of so many, which is far faster on a wide table.
	const panel = 32
	if c.Dim() == 0 {
		return nil, nil
	}
	n := draws.RawMatrix().Rows
	values, classes = make([][]float64, c.Dim()), make([][]strata.Class, c.Dim())
	residuals, mixed, normal := mat.DenseCopyOf(c.ranked(draws).T()), mat.NewDense(panel, n, nil), make([]float64, n)
	for rank := range normal {
		normal[rank] = mathext.NormalQuantile((float64(rank) + 0.5) / float64(n))
	}
	for k, v := range c.Variables {
		first := k - k%panel
		if k == first && k > 0 {
			mixed.Reset()
			mixed.Mul(c.Mixing.Slice(k, min(k+panel, c.Dim()), 0, k), residuals.Slice(0, k, 0, n))
		}
		scores := mixed.RawRowView(k - first)
		for j := first; j <= k; j++ {
			floats.AddScaled(scores, c.Mixing.At(k, j), residuals.RawRowView(j))
		}
		ranked := argsort(scores)
		classes[k] = v.Strata.Assign(ranked, classes, shares[k], stream.Float64)
		ranked = sortByClass(ranked, classes[k])
		values[k] = v.fill(ranked, classes[k], stream.Float64)
		// Later variables follow where this one has been moved to, so that tight relations survive.
		for rank, i := range ranked {
			residuals.RawRowView(k)[i] += (normal[rank] - scores[i]) / c.Mixing.At(k, k)
		}
	}
	return values, classes
}

// argsort ranks the values as float32, the precision of the nets. It sorts plain integers, which is three times as fast.
func argsort(values []float64) []int32 {
	keys := make([]uint64, len(values))
	for i, x := range values {
		bits := math.Float32bits(float32(x))
		// This flips the sign, and all other bits of a negative number.
		bits ^= uint32(int32(bits)>>31) | 1<<31
		keys[i] = uint64(bits)<<32 | uint64(i)
	}
	slices.Sort(keys)
	order := make([]int32, len(keys))
	for i, key := range keys {
		order[i] = int32(uint32(key))
	}
	return order
}

// sortByClass keeps the order of the draws within each class.
func sortByClass(ranked []int32, classes []strata.Class) []int32 {
	var groups [strata.MaxClasses][]int32
	for _, i := range ranked {
		groups[classes[i]] = append(groups[classes[i]], i)
	}
	return slices.Concat(groups[:]...)
}
