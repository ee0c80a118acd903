package nets

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/gan"
)

func TestEntropyBonusIsIndependentNoiseOfItsLearnedWidth(t *testing.T) {
	m := Model{Shape: []int{2}, Latent: 1, EntropyBonus: 0.01}
	if weights, _, err := m.Weights(); err != nil || len(weights) != 3 || weights[0].Name != "generator.log_haze" {
		t.Fatalf("the weights are %v (%v)", weights, err)
	}
	// With no hidden layer a draw is (3, 1)·noise, and then the output noise.
	var got mat.SymDense
	stat.CovarianceMatrix(&got, ok(ok(m.Sampler()).Sample([]float64{math.Log(2), math.Log(0.5), 3, 1, 0, 0}, 50000, 1)), nil)
	if !mat.EqualApprox(&got, mat.NewSymDense(2, []float64{9 + 4, 3, 3, 1 + 0.25}), 0.03) {
		t.Errorf("the covariance is %v", mat.Formatted(&got))
	}
}

func TestEntropyBonusIsRewardedOnceTheInstanceNoiseHasFaded(t *testing.T) {
	for _, loss := range gan.Losses() {
		game := ok(Model{Shape: []int{2}, Latent: 1, Hidden: []int{2}, Loss: loss, EntropyBonus: 0.5, EvenNoise: true, InstanceNoise: InstanceNoise{Deviation: 1, Steps: 5}}.Game(ringBatches(), 2000))
		objective := game.XObjective()
		if objective == nil {
			objective = game
		}
		// The first output noise is too narrow for the discriminator to see, so its reward is all of its gradient.
		for step, want := range map[int]float64{4: 0, 5: -0.5 / 2} {
			gradient := game.Start()
			ok(0, game.Draw(step, 0))
			if ok(objective.Grad(gradient, game.Start())); max(math.Abs(gradient[0]-want), math.Abs(gradient[1]-want)) > -0.03*want {
				t.Errorf("%s, step %d: the output noise's gradient is %v, want %v", loss, step, gradient[:2], want)
			}
		}
	}
}
