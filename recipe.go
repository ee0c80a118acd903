package nashgan

import (
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

const (
	paperPreset = "paper"
	// trainingPoints is how much of a mixture the trainer sees.
	trainingPoints = 10000
)

// recipe holds the settings of a run that Config doesn't offer. summary.json records them.
type recipe struct {
	// DataScale is the standard deviation that the centred data is scaled to. Zero leaves it raw.
	DataScale         float64 `json:"data_scale"`
	GeneratorGain     float64 `json:"generator_gain"`
	DiscriminatorGain float64 `json:"discriminator_gain"`
	// Stratified spreads each batch evenly over the data and over the noise.
	Stratified bool `json:"stratified"`
	// Hold is the share of the run at the peak rates, and Final the share of the rates left at its end.
	Hold  float64 `json:"hold"`
	Final float64 `json:"final"`
	// Average is the memory of the running mean of the generator's weights, which samples come from.
	Average float64 `json:"average"`
	Decay   float64 `json:"decay"`

	// The rest apply to one algorithm each.
	Mu                 float64 `json:"mu,omitempty"`
	Kappa              float64 `json:"kappa,omitempty"`
	Rounds             int     `json:"rounds,omitempty"`
	Momentum           float64 `json:"momentum,omitempty"`
	DiscriminatorSteps int     `json:"discriminator_steps,omitempty"`
	AuxiliaryRatio     float64 `json:"auxiliary_ratio,omitempty"`
}

// defaults may look at the data's dimension, but never at its name or its truth.
func defaults(algo, preset string, dim int) plan {
	if preset == paperPreset {
		return paperDefaults(algo, dim)
	}
	p := plan{
		Config{Batch: 128, Hidden: []int{16, 16}, Latent: 4, Loss: gan.Minimax, LR: 1e-3, LRRatio: 6},
		recipe{DataScale: 2.2, GeneratorGain: 2.3, DiscriminatorGain: 2, Stratified: true, Hold: 0.17, Final: 0.03, Average: 0.99, Decay: 0.999},
	}
	return p
}

// paperDefaults are the settings in the appendix of Gupta et al. It gives no
// constants for Adam, which keeps its usual ones, and none for simgda, which takes second's.
func paperDefaults(algo string, dim int) plan {
	p := plan{
		Config{Batch: 128, Hidden: []int{8, 8}, Latent: dim, Loss: gan.Minimax, LR: 2e-4, LRRatio: 1},
		recipe{GeneratorGain: 1, DiscriminatorGain: 1, Hold: 1, Final: 1, Decay: 0.9},
	}
	switch algo {
	case "second":
		p.Mu, p.Kappa, p.Rounds = 0.5, 1.5, 8
	case "gda":
		p.LR, p.Loss, p.DiscriminatorSteps, p.Momentum, p.Decay = 1e-4, gan.NonSaturating, 3, 0.9, 0.999
	case "lss":
		p.AuxiliaryRatio = 1e-5 / 2e-4
	}
	return p
}

func (p plan) model(dim int) gan.Model {
	return gan.Model{
		Dim: dim, Latent: p.Latent, Hidden: p.Hidden, Loss: p.Loss, Seed: p.Seed,
		GeneratorGain: p.GeneratorGain, DiscriminatorGain: p.DiscriminatorGain, EvenNoise: p.Stratified,
	}
}

func (p plan) settings() *optim.Settings {
	return &optim.Settings{
		Rule: p.Algo, Seed: p.Seed, Rate: p.LR, RateY: p.LR * p.LRRatio, RateV: p.LR * p.AuxiliaryRatio,
		Schedule: optim.Schedule{Steps: p.Steps, Hold: p.Hold, Final: p.Final}, Decay: p.Decay, Momentum: p.Momentum,
		Mu: p.Mu, Kappa: p.Kappa, Rounds: p.Rounds, StepsY: p.DiscriminatorSteps,
	}
}
