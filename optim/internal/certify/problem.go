package certify

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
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
	// Sparsity is the pattern of J, as far as it has been seen.
	Sparsity *linear.Sparsity
	// Refine multiplies the step of a game whose products are differences. It is nil for other games.
	Refine func(factor float64)
	// GradientPrecision is that of ω. Differences make the Field's Precision coarser.
	GradientPrecision float64
	// Mend puts differences in the place of all second derivatives. It is nil if they are that already, and Mended if it has been called.
	Mend   func()
	Mended bool
	// Trusted marks a game of our own, whose derivatives need no test.
	Trusted bool
	// Guesses, unless nil, are multipliers of the Conditions from a search. Where there are many choices, they save looking for one.
	Guesses []float64
	// SharedState means that each player has its own copy of a state that both move.
	SharedState bool
	// Progress is told the stage that a check is in, now and then. It may be nil.
	Progress func(Progress)

	// unused is memory for Scratch.
	unused []float64
}

// Scratch returns a new vector like z. It allocates short ones many at a time, since that is much of a small game's cost.
func (p *Problem) Scratch() (v []float64) {
	const block = 512
	if p.N > block/8 {
		return p.Field.Scratch()
	} else if len(p.unused) < p.N {
		p.unused = make([]float64, block)
	}
	v, p.unused = p.unused[:p.N:p.N], p.unused[p.N:]
	return v
}

// Progress is what a certificate reports as it works.
type Progress struct {
	// Stage is "scaling", "first order", "x's curvature", "y's curvature" or "confirming".
	Stage string
	// Products counts the calls of HessVec so far, those of the search included.
	Products int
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
