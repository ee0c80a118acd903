package linear

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// MaxMissChance is the most doubt that Lanczos may leave about one matrix's being positive definite.
const MaxMissChance = 5e-7

// Eigenpair is the lowest eigenvalue of a symmetric matrix.
type Eigenpair struct {
	Value float64
	// Vector is its unit eigenvector. Only a negative value is sure to have one.
	Vector []float64
	// MissChance is that of an eigenvalue below 0, where Value is above.
	MissChance float64
}

// DenseLowest forms a and uses gonum's eigenvalues, which miss nothing.
func DenseLowest(status *field.Status, a krylov.Map, n int, noise rng.Stream) Eigenpair {
	if n == 1 {
		both := []float64{1, 0}
		a(both[1:], both[:1])
		return Eigenpair{Value: both[1], Vector: both[:1]}
	}
	memory := make([]float64, 2*n*n+2*n)
	m, moved := mat.NewDense(n, n, memory[:n*n]), blas64.Symmetric{N: n, Stride: n, Data: memory[n*n:][:n*n], Uplo: blas.Upper}
	vector, values := memory[2*n*n:][:n:n], memory[2*n*n+n:]
	columns(m, a, vector)
	unit := 0.0
	for r := range n {
		unit = max(unit, floats.Norm(m.RawRowView(r), 1))
	}
	if unit == 0 {
		return Eigenpair{}
	}
	// gonum panics on tiny or huge eigenvalues, so move all of them between 1 and 3.
	for r := range n {
		for k := r; k < n; k++ {
			moved.Data[r*n+k] = (memory[r*n+k]/unit + memory[k*n+r]/unit) / 2
		}
		moved.Data[r*n+r] += 2
	}
	spent := moved
	spent.Data = memory[:n*n]
	copy(spent.Data, moved.Data)
	// The room is for blocks of 32 columns, which only a large matrix has.
	work := make([]float64, min(3+n/4, 34)*n)
	if !field.Finite(moved.Data) || !factorises(status, n, func() bool { return lapack64.Syev(lapack.EVNone, spent, values, work, len(work)) }) {
		status.Fail(fmt.Errorf("the eigenvalues are %w", field.ErrNotFinite))
		return Eigenpair{}
	}
	lowest := values[0]
	if lowest >= 2 {
		return Eigenpair{Value: unit * (lowest - 2)}
	}

	// Inverse iteration from just below the spectrum costs far less than all the eigenvectors.
	for r := range n {
		moved.Data[r*n+r] += 1e-12*float64(n) - lowest
	}
	factor, ok := lapack64.Potrf(moved)
	if !ok {
		status.Fail(fmt.Errorf("an eigenvector is %w", field.ErrNotFinite))
		return Eigenpair{}
	}
	noise.Normal(vector)
	for range 4 {
		lapack64.Potrs(factor, mat.NewDense(n, 1, vector).RawMatrix())
		krylov.Normalise(vector)
	}
	return Eigenpair{Value: unit * (lowest - 2), Vector: vector}
}

// LanczosLowest runs Lanczos from a random start until the lowest eigenvalue is below floor, or is
// positive beyond doubt, or it has taken maxSteps. A small residual would show neither.
// It finds the vector of a value below −floor only if asked, since that doubles the cost.
func LanczosLowest(status *field.Status, a krylov.Map, n int, noise rng.Stream, floor float64, maxSteps int, withVector bool) Eigenpair {
	start := make([]float64, n)
	noise.Normal(start)
	lanczos := krylov.NewLongLanczos(a, start)
	for steps := 24; ; steps = min(steps+steps/3, maxSteps) {
		ends, err := lanczos.Extend(steps)
		status.Fail(err)
		pair := Eigenpair{Value: ends.Lowest}
		switch {
		case status.Err != nil:
			return Eigenpair{}
		case ends.Lowest <= floor && steps < min(40, maxSteps) && !ends.Exhausted:
			// The sign is known, but the value is still rough.
			continue
		case ends.Lowest < -floor && withVector:
			pair.Vector = start
			status.Fail(lanczos.Vector(pair.Vector, ends.Lowest))
			return pair
		case ends.Lowest <= floor || ends.Exhausted:
			return pair
		}
		// The width of the spectrum is unknown too: allow for twice the highest Ritz value.
		pair.MissChance = krylov.MissChance(n, steps, ends.Lowest/(2*ends.Highest)) + krylov.MissChance(n, steps, 0.25)
		if pair.MissChance <= MaxMissChance || steps >= maxSteps {
			return pair
		}
	}
}
