package hvp

import (
	"cmp"
	"math"
	"runtime"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// InPlace serves package adversarial, whose optimizer works in the tape's own arrays. It is nil unless the graph is Float32.
func (g *players) InPlace() inplace.Field[float32] {
	if g.program.compiled.Direction() == nil {
		return nil
	}
	return singles{g}
}

type singles struct{ *players }

func (s singles) Threads() int {
	return min(cmp.Or(s.program.threads, math.MaxInt), runtime.GOMAXPROCS(0))
}

func (s singles) Direction() []float32 { return s.program.compiled.Direction() }

func (s singles) Omega(z []float64) ([]float32, float64, error) {
	if err := s.sweep(z); err != nil {
		return nil, 0, err
	}
	return s.signed(s.program.compiled.Sums()), s.f[0], nil
}

func (s singles) Jacobian() ([]float32, error) {
	s.program.compiled.MultiplyDirection(tape.Product{Rows: tape.Both, Cols: tape.Both})
	return s.signed(s.program.compiled.Sums()), s.program.failure()
}

func (s singles) JacobianT() ([]float32, error) {
	s.signed(s.Direction())
	s.program.compiled.MultiplyDirection(tape.Product{Rows: tape.Both, Cols: tape.Both, Transposed: s.isPair()})
	return s.program.compiled.Sums(), s.program.failure()
}

func (s singles) isPair() bool { return len(s.program.results) == 2 }

// signed negates y's part of v, unless the tape is a pair's and has done that. One loss has J = diag(I, −I)·H.
func (s singles) signed(v []float32) []float32 {
	if !s.isPair() {
		simd.Best32().Scale(v[s.nx:], v[s.nx:], -1, false)
	}
	return v
}
