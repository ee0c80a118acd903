package structured

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nashgan/nashgan/optim"
)

// Random rows fill their factors, so that these would take minutes.
func TestTheContextEndsTheFactorisationOfManyConditions(t *testing.T) {
	const n, m = 6000, 5000
	rng, a, b := rand.New(rand.NewPCG(1, 2)), optim.NewSparse(m, 2*n), make([]float64, m)
	for k := range m {
		for range 20 {
			a.Set(k, rng.IntN(2*n), rng.NormFloat64())
		}
		b[k] = 1
	}
	g, z, s := regulator{n, 1, 2}, make([]float64, 3*n), &optim.Settings{SubjectToX: []optim.Condition{optim.LinearEqualities(a, b)}}
	for name, call := range map[string]func(context.Context) error{
		"Check": func(ctx context.Context) error { _, err := optim.CheckContext(ctx, g, z, s); return err },
		"Solve": func(ctx context.Context) error { _, err := optim.Solve(ctx, g, z, s); return err },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		if err := call(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: %v", name, err)
		}
		cancel()
	}
}
