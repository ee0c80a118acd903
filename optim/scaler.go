package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/simd"
)

// Scalers returns the names that Settings.Scaler takes.
func Scalers() []string { return []string{"constant", "rmsprop", "adam", "soap"} }

const (
	// scalerEpsilon keeps an element whose direction is always zero from dividing by it.
	scalerEpsilon = 1e-8
	// faintestAxis is the share of a layer's usual size below which SOAP takes a direction for rounding noise.
	faintestAxis = 1e-3
)

// scaler turns the directions for one vector into steps: it multiplies their running mean by a
// positive definite P = R·Rᵀ. RMSProp is Adam with no momentum, so both correct the bias of their
// first steps, and SOAP is Adam in the axes of frames.
type scaler struct {
	decay, momentum float64
	kernels         *simd.Kernels[float64]
	// square is nil for the constant scaler, mean without momentum, and frames for all but SOAP.
	square, mean, count []float64
	frames              []*frame
	rotation
	// root is the diagonal of R in the frames' axes, and whitened is Rᵀ times the latest mean.
	root, whitened, work []float64
}

// newScaler takes the precision of the directions.
func newScaler(s *Settings, st *state, precision float64, name string, n int, layers ...layer) *scaler {
	sc := &scaler{decay: s.Decay, kernels: simd.Best64(), root: make([]float64, n), whitened: make([]float64, n), work: make([]float64, n)}
	floats.AddConst(1, sc.root)
	if s.Scaler != "constant" {
		sc.square, sc.count = st.vector(name+".square", n), st.vector(name+".count", 1)
	}
	if s.Scaler == "adam" || s.Scaler == "soap" && s.Momentum > 0 {
		sc.momentum, sc.mean = s.Momentum, st.vector(name+".mean", n)
	}
	for i, l := range layers {
		sc.frames = append(sc.frames, newFrame(l, st, frameName(name, i)))
	}
	sc.rotation = newRotation(n, sc.frames, precision)
	sc.magnify(1)
	st.replaced = append(st.replaced, sc.reload)
	return sc
}

// descend moves v against the direction d.
func (s *scaler) descend(v, d []float64, rate float64) {
	s.observe(d)
	s.timesRoot(s.work, s.whitened)
	s.kernels.Scale(v, s.work, -rate, true)
}

// observe updates P and whitened with a new direction.
func (s *scaler) observe(d []float64) {
	if s.square == nil {
		copy(s.whitened, d)
		s.magnify(1)
		return
	}
	s.count[0]++
	if count := int(s.count[0]); observationIsDue(count) {
		s.updateFrames(d, turnIsDue(count))
	}
	s.into(s.whitened, d)
	s.kernels.Mul(s.work, s.whitened, s.whitened, false)
	simd.Combine(s.square, s.decay, s.square, 1-s.decay, s.work)
	s.updateRoot()
	s.magnify(1)
	if s.mean != nil {
		simd.Combine(s.mean, s.momentum, s.mean, 1-s.momentum, d)
		s.into(s.whitened, s.mean)
		s.kernels.Scale(s.whitened, s.whitened, 1/(1-math.Pow(s.momentum, s.count[0])), false)
	}
	s.kernels.Mul(s.whitened, s.whitened, s.root, false)
}

func (s *scaler) updateFrames(d []float64, turn bool) {
	square := s.square
	for _, f := range s.frames {
		if f.observe(d[:f.size()]); turn {
			f.turn(square[:f.size()])
		}
		d, square = d[f.size():], square[f.size():]
	}
	if turn {
		s.reload()
	}
}

func (s *scaler) updateRoot() {
	unbias := 1 / (1 - math.Pow(s.decay, s.count[0]))
	if s.frames == nil {
		simd.InverseFourthRoots(s.root, s.square, unbias, scalerEpsilon)
	}
	at := 0
	for _, f := range s.frames {
		square := s.square[at:][:f.size()]
		usual := math.Sqrt(unbias * floats.Sum(square) / float64(len(square)))
		simd.InverseFourthRoots(s.root[at:][:len(square)], square, unbias, scalerEpsilon+faintestAxis*usual)
		at += f.size()
	}
}

// magnify makes the R of timesRoot and timesRootT so many times the scaler's own, until the next direction.
func (s *scaler) magnify(factor float64) { s.setDiagonal(s.root, factor) }

// overRoot writes R⁻¹·v for the scaler's own R. dst may be v.
func (s *scaler) overRoot(dst, v []float64) {
	s.into(dst, v)
	floats.Div(dst, s.root)
}
