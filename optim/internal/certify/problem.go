package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Problem is a game with its constraints, and the settings that a check reads.
type Problem struct {
	*field.Field
	Set        convex.Set
	Conditions constraint.System
	// Tolerance is how near a critical point must be, beside the size of the point.
	Tolerance                                float64
	MatrixFree, ConvexConcave, SkipCurvature bool
	Noise                                    rng.Stream
	// Refine multiplies the step of a game whose products are differences. It is nil for other games.
	Refine func(factor float64)
	// Progress is told the stage that a check is in, now and then. It may be nil.
	Progress func(stage string)
}

// RelativeLength returns the length of d beside 1 + ‖z‖, or of an element beside 1 + its own size if that is more.
// Otherwise one large variable would loosen the tolerance of all the others.
func RelativeLength(d, z []float64) float64 {
	length := krylov.Norm(d) / (1 + krylov.Norm(z))
	for i, x := range d {
		length = max(length, math.Abs(x)/(1+math.Abs(z[i])))
	}
	return length
}

// Signs writes v to dst with random signs.
func (p *Problem) Signs(dst, v []float64) []float64 {
	var bits uint64
	for i, x := range v {
		if i%64 == 0 {
			bits = p.Noise.Uint64()
		}
		dst[i] = x * float64(int(bits>>(i%64)&1)*2-1)
	}
	return dst
}

const (
	// couplingDiscount is how much larger than a player's own curvature the coupling may stay after scaling.
	couplingDiscount = 10
	// evenSpread is the ratio within which one player's scales are made equal, since their estimates are no better.
	evenSpread = 8
)

// Equilibrate returns a scale for each variable, such that in the variables z/scale each row of the
// KKT matrix has about size 1 (Ruiz, 2001). That matrix has the gradients of rows, and J, which is the sum
// of parts. They are measured apart, so that what is left when they cancel is not taken for curvature.
// The sizes come from products with random signs (Bradley and Murray, 2011).
func (p *Problem) Equilibrate(rows []constraint.Row, parts ...krylov.Map) ([]float64, error) {
	scale, sizes, weights := slices.Repeat([]float64{1}, p.N), p.Scratch(), make([]float64, len(rows))
	work := [...][]float64{p.Scratch(), p.Scratch(), p.Scratch()}
	for sweep := range 12 {
		clear(sizes)
		for _, part := range parts {
			if err := p.addRowSizes(sizes, part, scale, work); err != nil {
				return nil, err
			}
		}
		if sweep == 0 {
			// The scale of f must not decide whether J or the constraints count for more.
			mean := meanOfNonzero(sizes)
			floats.Scale(1/math.Sqrt(mean), scale)
			floats.Scale(1/mean, sizes)
		}
		for k, r := range rows {
			top := 0.0
			for i, s := range r.Span(scale) {
				top = max(top, math.Abs(s*r.Gradient[i]))
			}
			if top == 0 {
				continue
			} else if sweep == 0 {
				weights[k] = 1 / top
			}
			for i, s := range r.Span(scale) {
				sizes[r.First+i] = max(sizes[r.First+i], math.Abs(s*r.Gradient[i])*weights[k])
			}
			weights[k] /= math.Sqrt(top * weights[k])
		}
		balanced := true
		for i, size := range sizes {
			if size > 0 {
				// Beyond these limits the game's own arithmetic has underflowed.
				scale[i] = min(max(scale[i]/math.Sqrt(size), 1e-140), 1e140)
				balanced = balanced && size > 0.1 && size < 10
			}
		}
		if balanced {
			break
		}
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
	return scale, nil
}

// Spread returns the ratio of the largest scale to the smallest.
func Spread(scale []float64) float64 {
	if len(scale) == 0 {
		return 1
	}
	return floats.Max(scale) / floats.Min(scale)
}

// addRowSizes estimates the size of each row of a in the scaled variables.
func (p *Problem) addRowSizes(sizes []float64, a krylov.Map, scale []float64, work [3][]float64) error {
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
			if err := a(image, v); err != nil {
				return err
			}
			for i, x := range image {
				if i < first || i >= end {
					x /= couplingDiscount
				}
				sizes[i] += math.Abs(x) * scale[i] / probes
			}
		}
	}
	return nil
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
