package families

import (
	"math/rand/v2"
	"testing"

	"github.com/nashgan/nashgan/optim"
)

func TestFamiliesHaveRightDerivativesAndTheDefaultKeepsUpWithGDA(t *testing.T) {
	for _, family := range All() {
		solved := map[float64]int{}
		for seed := range uint64(12) {
			game, start := family.New(rand.New(rand.NewPCG(seed, 0)), 1+int(seed%6))
			if err := optim.CheckDerivatives(game, start); err != nil {
				t.Fatalf("%s: %v", family.Name, err)
			}
			for rate, method := range map[float64]optim.Method{0: optim.Shifted, 0.003: optim.GDA, 0.1: optim.GDA} {
				if r, err := optim.Solve(t.Context(), game, start, &optim.Settings{Method: method, Rate: rate}); err == nil && r.Stop == optim.Solved {
					solved[rate]++
				}
			}
		}
		if solved[0] < max(solved[0.003], solved[0.1], 6) {
			t.Errorf("%s: solved by rate, with 0 for the default: %v", family.Name, solved)
		}
	}
}
