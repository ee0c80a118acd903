package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// leastProbability is where a multiplicative step stops: the square of its inverse must not overflow.
const leastProbability = 1e-100

// metric is how the default method measures a move d: by ‖d/scale‖. On a simplex towards whose boundary
// the curvature grows without limit, as an entropy's does, scale is √z, which is Fisher's metric, and steps
// are multiplicative, as in mirror descent. Newton's method then works on the logarithms. That is for matrix-free
// steps, which it preconditions. With a formed J, the active set finds the tiny probabilities sooner.
type metric struct {
	*solver
	scale []float64
	// weights is scale, or nil while that is all ones. units is what the linear systems measure each element in.
	weights, units []float64
	// entropic lists those simplices, and linearSet is the Set with their planes in their place.
	entropic, linearSet convex.Set
	scaled              []float64
}

func (s *solver) newMetric() *metric {
	ones := slices.Repeat([]float64{1}, s.N)
	return &metric{solver: s, scale: ones, units: slices.Clone(ones), linearSet: slices.Clone(s.Set), scaled: s.Scratch()}
}

func (m *metric) length(d []float64) float64 {
	if m.weights == nil {
		return krylov.Norm(d)
	}
	return krylov.Norm(floats.DivTo(m.scaled, d, m.scale))
}

func (m *metric) dot(a, b []float64) (sum float64) {
	for i, s := range m.scale {
		sum += a[i] / s * (b[i] / s)
	}
	return sum
}

// size is the length that steps are compared with.
func (m *metric) size() float64 { return 1 + m.length(m.z) }

// scaledLength is certify.RelativeLength in the scaled variables.
func (m *metric) scaledLength(d []float64) float64 {
	length := m.length(d) / m.size()
	for i, s := range m.scale {
		length = max(length, math.Abs(d[i])/(s+math.Abs(m.z[i])))
	}
	return length
}

// relativeLength is the length of d by the measure of the tolerance, in z or in the scaled variables.
func (m *metric) relativeLength(d []float64) float64 {
	length := certify.RelativeLength(d, m.z)
	if m.weights != nil {
		length = max(length, m.scaledLength(d))
	}
	// A probability's error counts beside itself. Newton's last step squares it.
	for _, f := range m.entropic {
		for i, x := range f.Of(d) {
			length = max(length, math.Abs(x)/max(f.Of(m.z)[i], leastProbability)/100)
		}
	}
	return length
}

// precondition turns a gradient into a move.
func (m *metric) precondition(v []float64) {
	for i, s := range m.weights {
		v[i] *= s * s
	}
}

func (m *metric) setScale(scale []float64) {
	copy(m.scale, scale)
	copy(m.units, scale)
	m.weights = m.scale
}

// findEntropies looks for simplices on which the game isn't finite, or stiffens, next to the boundary.
func (m *metric) findEntropies() {
	v, image := m.Scratch(), m.Scratch()
	// One simplex of each player stands for the rest, which may be thousands.
	var tried, singular [2]bool
	for k, f := range m.Set {
		simplex, isSimplex := f.Factor.(convex.Simplex)
		if !isSimplex || simplex < 2 || !m.matrixFree {
			continue
		}
		p := field.X
		if f.First >= m.NX {
			p = field.Y
		}
		var bends [2]float64
		for i := 0; i < 2 && !tried[p]; i++ {
			copy(m.trial, m.z)
			for j := range f.Dim() {
				f.Of(m.trial)[j] = 1 / float64(f.Dim())
			}
			near := f.Of(m.trial)
			near[0] *= [...]float64{1e-2, 1e-5}[i]
			near[1] += near[1] - near[0]
			clear(v)
			v[f.First] = 1
			err := m.Catch(field.ErrNotFinite, func() {
				m.evaluate()
				m.Jacobian(image, v)
			})
			bends[i] = image[f.First]
			singular[p] = err == nil && bends[0] > 0 && bends[1] > 100*bends[0]
		}
		if tried[p] = true; singular[p] {
			m.entropic, m.linearSet[k].Factor = append(m.entropic, f), convex.Plane{Simplex: simplex}
		}
	}
}

// followEntropies sets the scale on those simplices for the current point.
func (m *metric) followEntropies() {
	for _, f := range m.entropic {
		for i, x := range f.Of(m.z) {
			x = max(x, leastProbability)
			f.Of(m.scale)[i], f.Of(m.units)[i], m.weights = math.Sqrt(x), x, m.scale
		}
	}
}

// retract moves the trial point, on those simplices, from z + step to z·exp(step/z), normalised.
func (m *metric) retract(step []float64) {
	for _, f := range m.entropic {
		logs := f.Of(m.trial)
		for i, x := range f.Of(m.units) {
			logs[i] = math.Log(x) + f.Of(step)[i]/x
		}
		total := floats.LogSumExp(logs)
		for i, x := range logs {
			logs[i] = max(math.Exp(x-total), leastProbability)
		}
	}
}

// inUnits returns a, which takes moves to moves, as a matrix on multiples of units.
func (m *metric) inUnits(a krylov.Map, units []float64) krylov.Map {
	in := m.Scratch()
	return func(dst, v []float64) {
		if m.weights == nil {
			a(dst, v)
			return
		}
		a(dst, floats.MulTo(in, v, units))
		floats.Div(dst, units)
	}
}
