package nets

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

func TestSamplesFollowTheLearnedWeights(t *testing.T) {
	sampler := ok(Model{Shape: []int{1}, Latent: 1, Reweighting: true}.Sampler())
	// A draw is the noise itself. A steep head weighs its positive half 1½, and the other ½.
	for slope, want := range map[float64]float64{0: 0.5, 1000: 0.75, -1000: 0.25} {
		weights := []float64{1, 0, slope, 0}
		draws := ok(sampler.Sample(weights, 40000, 1))
		if got := float64(floats.Count(func(x float64) bool { return x > 0 }, draws.RawMatrix().Data)) / 40000; math.Abs(got-want) > 0.008 {
			t.Errorf("at slope %v, %v of the draws are positive, want %v", slope, got, want)
		}
		if !mat.Equal(ok(sampler.Sample(weights, 300, 1)), draws.Slice(0, 300, 0, 1)) {
			t.Error("a longer sample doesn't start with the shorter one")
		}
	}
	if _, err := sampler.Sample([]float64{1, 0, math.NaN(), 0}, 5, 1); !errors.Is(err, optim.ErrNotFinite) {
		t.Errorf("a head of NaN gives %v", err)
	}
}

func TestEveryLossWeighsTheGeneratedRowsFromTheStepGiven(t *testing.T) {
	const batch, hidden = 5, 4
	for _, loss := range gan.Losses() {
		m := Model{Shape: []int{2}, Latent: 3, Hidden: []int{hidden}, Loss: loss, Penalty: DefaultPenalty(loss), Reweighting: true, ReweightingFrom: 7}
		game := ok(m.Game(ringBatches(), batch))
		nx, _ := game.Dims()
		// inF and inOwn are one generated row's terms, as the docs of each Loss give them.
		inF, inOwn := func(d float64) float64 { return -math.Log1p(math.Exp(d)) }, func(d float64) float64 { return math.Log1p(math.Exp(-d)) }
		switch loss {
		case gan.Bounded:
			inF = func(d float64) float64 { return -math.Tanh(d) - m.Penalty/2*d*d }
		case gan.WGANGP:
			inF = func(d float64) float64 { return -d }
			inOwn = inF
		}
		for step, on := range map[int]float64{6: 0, 7: 1} {
			ok(0, game.Draw(step, 0))
			excess := func(z []float64, term func(float64) float64) (mean float64) {
				for i, latent := range slices.Collect(slices.Chunk(doubles(game.current.generator.latent), m.Latent)) {
					// The head's weights stand where the last layer's would.
					head := slices.Concat(z[:(m.Latent+1)*hidden], z[nx-hidden-1:nx])
					d := plainNet(z[nx:], plainNet(z, latent, hidden, m.dim()), hidden, 1)[0]
					if loss == gan.Relativistic {
						d -= plainNet(z[nx:], doubles(game.current.real)[i*m.dim():][:m.dim()], hidden, 1)[0]
					}
					mean += on * 0.5 * math.Tanh(plainNet(head, latent, hidden, 1)[0]) * (term(d) - term(0)) / batch
				}
				return mean
			}
			checkDerivatives(t, string(loss), game, func(z []float64) float64 { f, _ := textbook(m, game, z); return f + excess(z, inF) })
			if own := game.XObjective(); own != nil {
				checkDerivatives(t, string(loss), own, func(z []float64) float64 { _, f := textbook(m, game, z); return f + excess(z, inOwn) })
			}
		}
	}
}
