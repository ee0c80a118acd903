package optim

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// shiftedSystem solves (J + S)·d = ω without a matrix, where S is one positive
// shift for each player. It runs CGLS on S^-½(J + S)S^-½ = S^-½·J·S^-½ + I:
// unscaled and cut off early, the player with the larger shift would take all
// the rounds.
type shiftedSystem struct {
	field   *field
	cgls    *krylov.CGLS
	a, aT   krylov.Map
	scale   [2]float64
	rhs, in []float64
}

func newShiftedSystem(f *field) *shiftedSystem {
	s := &shiftedSystem{field: f, cgls: krylov.NewCGLS(f.n, f.n), rhs: make([]float64, f.n), in: make([]float64, f.n)}
	s.a, s.aT = s.scaled(f.jacobian), s.scaled(f.jacobianT)
	return s
}

func (s *shiftedSystem) scaled(jacobian krylov.Map) krylov.Map {
	return func(dst, u []float64) error {
		s.rescale(s.in, u)
		if err := jacobian(dst, s.in); err != nil {
			return err
		}
		for _, p := range players {
			image := s.field.part(dst, p)
			simd.Combine(image, s.scale[p], image, 1, s.field.part(u, p))
		}
		return nil
	}
}

// rescale writes S^-½·v to dst.
func (s *shiftedSystem) rescale(dst, v []float64) {
	for _, p := range players {
		part := s.field.part(v, p)
		simd.Combine(s.field.part(dst, p), s.scale[p], part, 0, part)
	}
}

func (s *shiftedSystem) solve(d, omega []float64, shifts [2]float64, maxRounds int) (rounds int, err error) {
	for p, shift := range shifts {
		s.scale[p] = 1 / math.Sqrt(shift)
	}
	s.rescale(s.rhs, omega)
	rounds, err = s.cgls.Solve(d, s.a, s.aT, s.rhs, maxRounds, 0)
	s.rescale(d, d)
	return rounds, err
}

// curvatureTracker follows the lowest eigenvalue of each player's own block of
// J, which are λx and −λy, with a few Lanczos steps from the last eigenvectors.
type curvatureTracker struct {
	field   *field
	block   [2]krylov.Map
	lanczos [2]*krylov.Lanczos
	noise   rng.Stream
	// lowest has an element for each player, and vectors is like z.
	lowest  []float64
	vectors seldom
}

func newCurvatureTracker(f *field, block [2]krylov.Map, st *state, steps int, seed uint64) *curvatureTracker {
	c := &curvatureTracker{
		field: f, block: block, noise: rng.New(seed, rng.Lanczos),
		lowest: st.vector("curvature.lowest", 2), vectors: st.seldomVector("curvature.vectors", f.n),
	}
	for _, p := range players {
		c.lanczos[p] = krylov.NewLanczos(len(f.part(c.vectors.values, p)), steps)
	}
	return c
}

func (c *curvatureTracker) refresh(step int) error {
	for _, p := range players {
		v := c.field.part(c.vectors.change(), p)
		if len(v) == 0 {
			continue
		}
		// From an exact eigenvector Lanczos would never see another overtake it.
		c.noise.Seek(step, int(p))
		size := 0.03 / math.Sqrt(float64(len(v)))
		for i := range v {
			v[i] += size * c.noise.NormFloat64()
		}
		ends, err := c.lanczos[p].Search(c.block[p], v)
		if err != nil {
			return err
		}
		c.lowest[p] = ends.Lowest
	}
	return nil
}

// shifts returns μ + κ·(the most wrong curvature) for each player. With κ ≥ 1
// they make the symmetric part of J + S positive definite.
func shifts(lowest []float64, mu, kappa float64) [2]float64 {
	return [2]float64{mu + kappa*max(0, -lowest[playerX]), mu + kappa*max(0, -lowest[playerY])}
}
