package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

const (
	// couplingDiscount is how much larger than a player's own curvature the coupling may stay after scaling.
	couplingDiscount = 10
	// evenSpread is the ratio within which one player's scales are made equal, since their estimates are no better.
	evenSpread = 8
	// scaleLimit bounds the scales and their inverses. Beyond it, the game's own arithmetic has underflowed.
	scaleLimit = 1e140
)

// Equilibrate returns a scale for each variable, such that in the variables z/scale each row of the
// KKT matrix has about size 1 (Ruiz, 2001). That matrix has the gradients of rows, and J, which is the sum
// of parts. They are measured apart, so that what is left when they cancel is not taken for curvature.
// The sizes come from products with random signs (Bradley and Murray, 2011).
func (p *Problem) Equilibrate(rows []constraint.Row, parts ...krylov.Map) []float64 {
	scale, sizes := slices.Repeat([]float64{1}, p.N), p.Scratch()
	p.balance(scale, sizes, nil, nil, parts)
	if len(rows) > 0 {
		p.balance(scale, sizes, rows, rowWeights(rows, scale, sizes), parts)
	}
	// A variable that nothing measures is as free as any.
	loosest := 0.0
	for i, size := range sizes {
		if size > 0 {
			loosest = max(loosest, scale[i])
		}
	}
	for i, size := range sizes {
		if size == 0 && loosest > 0 {
			scale[i] = loosest
		}
	}
	for _, player := range field.Players {
		if own := p.Part(scale, player); Spread(own) <= evenSpread {
			convex.Level(own)
		}
	}
	return scale
}

// balance runs Ruiz's sweeps on the scales and on the weights of the rows. It leaves in sizes what the last one measured.
func (p *Problem) balance(scale, sizes []float64, rows []constraint.Row, weights []float64, parts []krylov.Map) {
	work := [...][]float64{p.Scratch(), p.Scratch(), p.Scratch()}
	for sweep, balanced := 0, false; sweep < 12 && !balanced; sweep++ {
		clear(sizes)
		for _, part := range parts {
			p.addRowSizes(sizes, part, scale, work)
		}
		if sweep == 0 && rows == nil {
			// One factor takes out the scale of f.
			mean := meanOfNonzero(sizes)
			floats.Scale(1/math.Sqrt(mean), scale)
			floats.Scale(1/mean, sizes)
		}
		for k, r := range rows {
			top := 0.0
			for p, i := range r.At {
				entry := math.Abs(scale[i]*r.Entries[p]) * weights[k]
				top, sizes[i] = max(top, entry), max(sizes[i], entry)
			}
			if top > 0 {
				weights[k] /= math.Sqrt(top)
			}
		}
		balanced = true
		for i, size := range sizes {
			if size > 0 {
				scale[i] = min(max(scale[i]/math.Sqrt(size), 1/scaleLimit), scaleLimit)
				balanced = balanced && size > 0.1 && size < 10
			}
		}
	}
}

// rowWeights returns for each row the factor that makes its median entry 1, among the variables that J has given
// a scale, which are those with a size. The other variables then get their scale from these rows.
func rowWeights(rows []constraint.Row, scale, sizes []float64) []float64 {
	weights, tops := make([]float64, len(rows)), make([]float64, len(scale))
	var entries []float64
	for k, r := range rows {
		entries = entries[:0]
		for i, x := range r.Entries {
			if x != 0 && sizes[r.At[i]] > 0 {
				entries = append(entries, math.Abs(x)*scale[r.At[i]])
			}
		}
		if slices.Sort(entries); len(entries) == 0 {
			continue
		}
		// Tiny entries may be zeros that are not quite reached.
		median := math.Sqrt(entries[len(entries)/2]) * math.Sqrt(entries[(len(entries)-1)/2])
		weights[k] = 1 / max(median, 1e-4*entries[len(entries)-1], 1/scaleLimit)
		for i, x := range r.Entries {
			tops[r.At[i]] = max(tops[r.At[i]], math.Abs(x)*weights[k])
		}
	}
	// Along a chain of rows a variable adds up many small changes, as a speed does. So far it may keep the common scale.
	links := max(1, float64(len(rows))/8)
	for i, top := range tops {
		if suggested := 1 / max(top, 1/scaleLimit); sizes[i] == 0 && top > 0 {
			scale[i] = min(max(scale[i], suggested/links), suggested*links)
		}
	}
	for k, r := range rows {
		for p, i := range r.At {
			if sizes[i] == 0 && links > 1 {
				weights[k] = min(weights[k], 1/math.Abs(r.Entries[p]*scale[i]))
			}
		}
		if reach := r.Reach(scale); weights[k] == 0 && reach > 0 {
			weights[k] = 1 / max(reach, 1/scaleLimit)
		}
	}
	return weights
}

// Spread returns the ratio of the largest scale to the smallest.
func Spread(scale []float64) float64 {
	if len(scale) == 0 {
		return 1
	}
	return floats.Max(scale) / floats.Min(scale)
}

// addRowSizes estimates the size of each row of a in the scaled variables.
func (p *Problem) addRowSizes(sizes []float64, a krylov.Map, scale []float64, work [3][]float64) {
	const probes = 4
	v, image, uneven := work[0], work[1], work[2]
	for range probes {
		// With signs alone, equal entries would cancel too often.
		for i, s := range scale {
			uneven[i] = s * (0.75 + p.Noise.Float64()/2)
		}
		for _, mover := range field.Players {
			first, end := p.OwnRange(mover)
			if first == end {
				continue
			}
			clear(v)
			p.Signs(v[first:end], uneven[first:end])
			a(image, v)
			for i, x := range image {
				if i < first || i >= end {
					x /= couplingDiscount
				}
				sizes[i] += math.Abs(x) * scale[i] / probes
			}
		}
	}
}

// meanOfNonzero returns the geometric mean of the elements that haven't underflowed, or 1.
func meanOfNonzero(v []float64) float64 {
	sum, count := 0.0, 0.0
	for _, x := range v {
		if x > 1e-280 {
			sum, count = sum+math.Log(x), count+1
		}
	}
	return math.Exp(sum / max(count, 1))
}
