package nets

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/gan"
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
	for _, loss := range []gan.Loss{gan.Bounded, gan.NonSaturating} {
		for _, batches := range [][]int{{16, 8}, {16, 16}} {
			m := Model{Shape: []int{2}, Latent: 2, Hidden: []int{3}, Loss: loss, Discriminator: Init{InputGain: 4}, InstanceNoise: InstanceNoise{Deviation: 1, Steps: 3, SlopeAnnealing: 1}}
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

// The curvature moves a step too little for the test above to see a wrong product.
func TestTheProductInPlaceIsThatOfTheTwoObjectives(t *testing.T) {
	m := Model{Shape: []int{2}, Latent: 2, Hidden: []int{3}, Loss: gan.NonSaturating, Discriminator: Init{InputGain: 4}, InstanceNoise: InstanceNoise{Deviation: 1, Steps: 3, SlopeAnnealing: 1}}
	game := ok(m.Game(ringBatches(), 16))
	z, field := game.Start(), game.Resident()
	nx, _ := game.Dims()
	// With v = (1, 1), Jᵀv = Hx·(1, 0) − Hy·(0, 1).
	ofX, ofY, want, part := make([]float64, len(z)), make([]float64, len(z)), game.Start(), game.Start()
	floats.AddConst(1, ofX[:nx])
	floats.AddConst(1, ofY[nx:])
	ok(game.XObjective().Grad(want, z))
	ok(0, game.XObjective().HessVec(want, ofX))
	ok(game.Grad(part, z))
	ok(0, game.HessVec(part, ofY))
	floats.Sub(want, part)

	_, _, err := field.Omega(z)
	copy(ok(field.Direction(), err), slices.Repeat([]float32{1}, len(z)))
	if got := doubles(Feed{Values: ok(field.JacobianT())}); !floats.EqualApprox(got, want, 1e-5) {
		t.Errorf("got %v, want %v", got, want)
	}
}
