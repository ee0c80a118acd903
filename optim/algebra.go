package optim

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Methods and checks say their matrices as products, and the types in this file
// work on those: by forming them for gonum if the game is small, and otherwise matrix-free.

// columns writes the columns of a to the rows of dst, which so holds aᵀ. unit is scratch.
func columns(dst *mat.Dense, a krylov.Map, unit []float64) error {
	clear(unit)
	for i := range unit {
		unit[i] = 1
		if err := a(dst.RawRowView(i), unit); err != nil {
			return err
		}
		unit[i] = 0
	}
	return nil
}

// combineRows returns the product with mᵀ. It skips zeros, so forming a matrix from it is cheap.
func combineRows(m *mat.Dense) krylov.Map {
	return func(dst, v []float64) error {
		clear(dst)
		for i, x := range v {
			if x != 0 {
				floats.AddScaled(dst, x, m.RawRowView(i))
			}
		}
		return nil
	}
}

// linearization is J at one point.
type linearization struct {
	field *field.Field
	// j and jT multiply by J and Jᵀ, and block by each player's own block of J.
	j, jT krylov.Map
	block [2]krylov.Map
	// dense and denseT are nil if it is matrix-free. Then it holds only until the next gradient.
	dense, denseT *mat.Dense
	in            []float64
}

func newLinearization(f *field.Field, matrixFree bool) *linearization {
	l := &linearization{field: f, j: f.Jacobian, jT: f.JacobianT, block: f.OwnBlocks()}
	if matrixFree {
		return l
	}
	l.dense, l.denseT, l.in = mat.NewDense(f.N, f.N, nil), mat.NewDense(f.N, f.N, nil), make([]float64, f.N)
	l.j, l.jT = combineRows(l.denseT), combineRows(l.dense)
	l.block = [2]krylov.Map{f.BlockOf(l.j, field.X), f.BlockOf(l.j, field.Y)}
	return l
}

// refresh moves l to the point of the last ω.
func (l *linearization) refresh() error {
	if l.dense == nil {
		return nil
	}
	err := columns(l.denseT, l.field.Jacobian, l.in)
	for i := range l.in {
		for k, x := range l.denseT.RawRowView(i) {
			l.dense.Set(k, i, x)
		}
	}
	return err
}

// normSlack is how far ‖J‖ may exceed its estimate.
const normSlack = 2

// norm estimates ‖J‖: from above if J is formed, and otherwise by power iteration.
func (l *linearization) norm(noise rng.Stream, products int) (norm float64, err error) {
	if l.dense != nil {
		return math.Sqrt(mat.Norm(l.dense, 1)) * math.Sqrt(mat.Norm(l.dense, math.Inf(1))), nil
	}
	v, image := make([]float64, l.field.N), make([]float64, l.field.N)
	noise.Normal(v)
	krylov.Normalise(v)
	for i := range products {
		if err := [...]krylov.Map{l.j, l.jT}[i%2](image, v); err != nil {
			return 0, err
		}
		norm, v, image = max(norm, krylov.Normalise(image)), image, v
	}
	return norm, nil
}

// linearSolver solves systems with a square matrix whose entries change from step to step, by LU or by GMRES.
type linearSolver struct {
	a krylov.Map
	// lu holds the factors of aᵀ, or is nil for GMRES.
	lu       *mat.Dense
	pivots   []int
	unit     []float64
	singular bool
	gmres    *krylov.GMRES
	// struggled means that GMRES has ended a solve short of its tolerance.
	struggled bool
}

// maxGMRES is the most products in one solve.
const maxGMRES = 600

func newLinearSolver(a krylov.Map, n int, matrixFree bool) *linearSolver {
	if matrixFree {
		return &linearSolver{a: a, gmres: new(krylov.GMRES)}
	}
	return &linearSolver{a: a, lu: mat.NewDense(n, n, nil), pivots: make([]int, n), unit: make([]float64, n)}
}

// refresh takes the matrix as it is now, for the solves that follow.
func (s *linearSolver) refresh() error {
	err := s.form()
	s.factor()
	return err
}

// form and factor are the halves of refresh, for a caller that changes the entries between them.
func (s *linearSolver) form() error {
	if s.lu == nil {
		return nil
	}
	return columns(s.lu, s.a, s.unit)
}

func (s *linearSolver) factor() {
	s.singular = s.lu != nil && !lapack64.Getrf(s.lu.RawMatrix(), s.pivots)
}

// solve writes a⁻¹·b to dst, and returns the share of b that it left unexplained.
// That is 0 for LU, unless a is singular: then it is 1, and dst is zero.
func (s *linearSolver) solve(dst, b []float64, tolerance float64) (left float64, err error) {
	if s.lu == nil {
		left, err = s.gmres.Solve(dst, s.a, b, maxGMRES, tolerance)
		s.struggled = s.struggled || left > tolerance
	} else if copy(dst, b); !s.singular {
		column := s.lu.RawMatrix()
		column.Cols, column.Stride, column.Data = 1, 1, dst
		lapack64.Getrs(blas.Trans, s.lu.RawMatrix(), column, s.pivots)
	}
	if s.singular || !field.Finite(dst) {
		clear(dst)
		left = 1
	}
	return left, err
}

// eigenpair is the lowest eigenvalue of a symmetric matrix.
type eigenpair struct {
	value float64
	// vector is its unit eigenvector. Only a negative value is sure to have one.
	vector []float64
	// missChance is that of an eigenvalue below 0, where value is above.
	missChance float64
}

// denseLowest uses gonum's eigenvalues, which miss nothing.
func denseLowest(a krylov.Map, n int, noise rng.Stream) (eigenpair, error) {
	if n == 1 {
		pair := eigenpair{vector: []float64{1, 0}}
		err := a(pair.vector[1:], pair.vector[:1])
		return eigenpair{value: pair.vector[1], vector: pair.vector[:1]}, err
	}
	m, vector := mat.NewDense(n, n, nil), make([]float64, n)
	if err := columns(m, a, vector); err != nil {
		return eigenpair{}, err
	}
	unit := mat.Norm(m, 1)
	if unit == 0 {
		return eigenpair{}, nil
	}
	// gonum panics on tiny or huge eigenvalues, so move all of them between 1 and 3.
	moved := mat.NewSymDense(n, nil)
	for r := range n {
		for k := r; k < n; k++ {
			moved.SetSym(r, k, (m.At(r, k)/unit+m.At(k, r)/unit)/2)
		}
		moved.SetSym(r, r, moved.At(r, r)+2)
	}
	var eigen mat.EigenSym
	if !field.Finite(moved.RawSymmetric().Data) || !eigen.Factorize(moved, false) {
		return eigenpair{}, fmt.Errorf("the eigenvalues are %w", ErrNotFinite)
	}
	lowest := floats.Min(eigen.Values(nil))
	if lowest >= 2 {
		return eigenpair{value: unit * (lowest - 2)}, nil
	}

	// Inverse iteration from just below the spectrum costs far less than all the eigenvectors.
	for r := range n {
		moved.SetSym(r, r, moved.At(r, r)-lowest+1e-12*float64(n))
	}
	factor, ok := lapack64.Potrf(moved.RawSymmetric())
	if !ok {
		return eigenpair{}, fmt.Errorf("an eigenvector is %w", ErrNotFinite)
	}
	noise.Normal(vector)
	for range 4 {
		lapack64.Potrs(factor, mat.NewDense(n, 1, vector).RawMatrix())
		krylov.Normalise(vector)
	}
	return eigenpair{value: unit * (lowest - 2), vector: vector}, nil
}

const (
	// maxMissChance is the most doubt that a matrix-free StrictNash may carry.
	maxMissChance = 1e-6
	// maxSurvey is the most Lanczos steps in a check. They certify condition numbers up to about 10⁵.
	maxSurvey = 5120
)

// surveyLowest runs Lanczos from a random start until the lowest eigenvalue is
// below floor, or is positive beyond doubt. A small residual would show neither.
func surveyLowest(a krylov.Map, n int, noise rng.Stream, floor float64) (eigenpair, error) {
	start := make([]float64, n)
	noise.Normal(start)
	survey := krylov.NewSurvey(a, start)
	for steps := 40; ; steps *= 2 {
		ends, err := survey.Extend(steps)
		pair := eigenpair{value: ends.Lowest}
		switch {
		case err != nil:
			return pair, err
		case ends.Lowest < -floor:
			pair.vector = start
			return pair, survey.Vector(pair.vector, ends.Lowest)
		case ends.Lowest <= floor || ends.Exhausted:
			return pair, nil
		}
		// The width of the spectrum is unknown too: allow for twice the highest Ritz value.
		pair.missChance = krylov.MissChance(n, steps, ends.Lowest/(2*ends.Highest)) + krylov.MissChance(n, steps, 0.25)
		if pair.missChance <= maxMissChance/2 || steps >= maxSurvey {
			return pair, nil
		}
	}
}

// dampedNewton writes the d that minimises ‖J·d − ω‖² + damping²·‖d‖². It returns
// √(‖d‖² + ‖J·d − ω‖²/damping²), which counts a slope that no curvature opposes as
// far. It may stop once ‖d‖ exceeds limit, or the second term is down to enough.
func dampedNewton(d []float64, j, jT krylov.Map, omega []float64, damping, limit, enough float64, matrixFree bool) (distance float64, err error) {
	// That is the shortest (d, e) with J·d + damping·e = ω. Dividing by the damping keeps tiny games from underflowing.
	n := len(d)
	over := func(a krylov.Map) krylov.Map {
		return func(dst, v []float64) error {
			err := a(dst, v)
			for i := range dst {
				dst[i] /= damping
			}
			return err
		}
	}
	rhs := make([]float64, n)
	for i, x := range omega {
		rhs[i] = x / damping
	}
	// Any d bounds the distance from above, so each longer solve is only for want of a verdict.
	// With a large dense J, a short one often spares the factorisation.
	most := 10240
	if !matrixFree {
		most = n / 4
	}
	cgls := krylov.NewCGLS(n, n)
	cgls.Limit = limit
	for rounds := 40; rounds <= most; rounds *= 4 {
		used, err := cgls.Solve(d, over(j), over(jT), rhs, rounds, 1e-12)
		if distance = math.Hypot(floats.Norm(d, 2), floats.Norm(cgls.Residual, 2)); err != nil || floats.Norm(cgls.Residual, 2) <= min(enough, floats.Norm(d, 2)) || matrixFree && (used < rounds || rounds == most) {
			return distance, err
		}
	}
	wide := mat.NewDense(n, 2*n, nil)
	if err := columns(wide.Slice(0, n, 0, n).(*mat.Dense), over(jT), d); err != nil {
		return 0, err
	}
	for r := range n {
		wide.Set(r, n+r, 1)
	}
	var both mat.VecDense
	if !field.Finite(wide.RawMatrix().Data) || both.SolveVec(wide, mat.NewVecDense(n, rhs)) != nil {
		return math.Inf(1), nil
	}
	copy(d, both.RawVector().Data)
	return both.Norm(2), nil
}
