package gan

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim"
)

// plainGame hides all but the two objectives, from which optim then forms ω and J by itself.
type plainGame struct{ plain }

type plain interface {
	optim.Stochastic
	optim.TwoObjective
	optim.Shaped
	optim.Imprecise
	BatchRows(slot int) int
}

func TestTheFastPathsTakeThePlainGamesSteps(t *testing.T) {
	for _, loss := range []Loss{Bounded, NonSaturating} {
		for _, batches := range [][]int{{16, 8}, {16, 16}} {
			m := Model{Dim: 2, Latent: 2, Hidden: []int{3}, Loss: loss, Discriminator: Init{InputGain: 4}, Blur: Blur{Deviation: 1, Steps: 3, Softening: 1}}
			game := ok(m.Game(ringBatches(), batches...))
			if game.Resident() == nil {
				t.Fatalf("%s: the optimizer can't work in place", loss)
			}
			for _, rule := range optim.Rules() {
				move := func(g optim.Game) []float64 {
					optimizer := ok(optim.NewOptimizer(g, game.Start(), &optim.Settings{Rule: rule}))
					for range 5 {
						ok(optimizer.Step())
					}
					move := slices.Clone(optimizer.Z())
					floats.Sub(move, game.Start())
					return move
				}
				got, want := move(game), move(plainGame{game})
				if off := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(off < 0.05) {
					t.Errorf("%s, %s, batches %v: the moves differ by %v of their length", loss, rule, batches, off)
				}
			}
		}
	}
}
