package field

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// Tracker follows the lowest eigenvalue of each player's own block of J, which
// are λx and −λy, by a few Lanczos steps from the last eigenvectors.
type Tracker struct {
	field   *Field
	block   [2]krylov.Map
	lanczos [2]*krylov.Lanczos
	noise   rng.Stream
}

// NewTracker returns a Tracker that spends so many steps on each of the symmetric blocks.
func NewTracker(f *Field, block [2]krylov.Map, steps int, seed uint64) *Tracker {
	return &Tracker{
		field: f, block: block, noise: rng.New(seed, rng.Lanczos),
		lanczos: [2]*krylov.Lanczos{krylov.NewLanczos(f.NX, steps), krylov.NewLanczos(f.N-f.NX, steps)},
	}
}

// Refresh writes each player's lowest Ritz value to lowest. vectors is like z: it holds
// the last unit Ritz vectors, or zeros at first, and gets the new ones.
func (t *Tracker) Refresh(lowest, vectors []float64, step int) {
	for _, p := range Players {
		v := t.field.Part(vectors, p)
		if len(v) == 0 {
			continue
		}
		// From an exact eigenvector Lanczos would never see another overtake it.
		t.noise.Seek(step, int(p))
		size := 0.03 / math.Sqrt(float64(len(v)))
		for i := range v {
			v[i] += size * t.noise.NormFloat64()
		}
		ends, err := t.lanczos[p].Search(t.block[p], v)
		t.field.Fail(err)
		lowest[p] = ends.Lowest
	}
}

// Shifts returns μ + κ·(the most wrong curvature) for each player. With κ ≥ 1
// they make the symmetric part of J + S positive definite.
func Shifts(lowest []float64, mu, kappa float64) [2]float64 {
	return [2]float64{mu + kappa*max(0, -lowest[X]), mu + kappa*max(0, -lowest[Y])}
}
