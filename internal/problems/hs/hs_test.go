package hs

import (
	"math/rand/v2"
	"testing"

	"github.com/nashgan/nashgan/optim"
)

// reaches reports whether both players end at their published optima.
func reaches(t *testing.T, p, q Problem) bool {
	game, start, settings := Game(p, q)
	r, err := optim.Solve(t.Context(), game, start, settings)
	if err != nil {
		t.Fatalf("problems %d and %d: %v", p.Number, q.Number, err)
	}
	reached := true
	for _, player := range []struct {
		Problem
		z []float64
	}{{p, r.Z[:len(p.Start)]}, {q, r.Z[len(p.Start):]}} {
		if len(player.z) == 0 {
			continue
		}
		if value, optimal := player.Judge(player.z); !optimal {
			t.Logf("problem %d ends at %.7g, not %.7g: %v", player.Number, value, player.Optimum, r.Stop)
			reached = false
		}
	}
	return reached
}

func TestNineInTenReachTheirPublishedOptima(t *testing.T) {
	all, alone, paired := All(), 0, 0
	for i, partner := range rand.New(rand.NewPCG(2, 2)).Perm(len(all)) {
		if reaches(t, all[i], Problem{}) {
			alone++
		}
		if reaches(t, all[i], all[partner]) {
			paired++
		}
	}
	if 10*min(alone, paired) < 9*len(all) {
		t.Fail()
	}
	t.Logf("of %d, %d alone and %d pairs", len(all), alone, paired)
}

// Like problem 57, this starts where f is nearly flat, and the barrier pushes b further out.
func TestAStartOnAPlateauReachesTheOptimum(t *testing.T) {
	if !reaches(t, parse("0 | 0.42 12 | 0 | sq(a-0.4)+sq(0.3-exp(-b)) | 0.49*b-a*b >= 0.09; -4 <= b <= inf"), Problem{}) {
		t.Fail()
	}
}
