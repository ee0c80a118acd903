package settings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/nets"
)

// PaperPreset names the settings of Gupta et al.
const PaperPreset = "paper"

// Recipe is what a kind of data says of a run's defaults. It may follow from the data, but never from its name, its truth
// or the seed, since compare groups runs by their settings.
type Recipe struct {
	// Settings has the nets, the loss, the noise and the length. The optimizer's are the same for all kinds.
	Settings
	// Dim counts the columns that the dense layers of the nets give and take.
	Dim int
	// RateShare multiplies the tuned rates, unless Settings has an LR and an LRRatio for all rules. SelfTuning lets "second" set its own, if none is given.
	RateShare  float64
	SelfTuning bool
	// TunedSteps, if set, is the length of the run that LR was tuned on. Only longer ones get a lower rate.
	TunedSteps int
	// ShortHidden, if set, takes the place of Hidden in a run of under half of TunedSteps.
	ShortHidden []int
	// Evaluations is how often a run is scored after its start.
	Evaluations int
}

const (
	// UsualSteps is the default length of a run, unless its recipe has another.
	UsualSteps = 12000
	// tunedSteps and UsualWidth are the run and the layers that the rates were tuned on.
	tunedSteps = 3000
	UsualWidth = 24
)

type rates struct{ lr, ratio float64 }

// tunedRates returns what `go run ./experiments tune -seeds 2` found in one dimension, and with -data ring8,grid25 in more.
// An algorithm that has not been tuned gets the rates of simgda.
func tunedRates(algo string) (line, space rates) {
	switch algo {
	case "second", "first":
		return rates{0.02, 4}, rates{0.02, 4}
	case "gda":
		return rates{0.01, 2}, rates{0.02, 1}
	case "lss":
		return rates{0.01, 2}, rates{0.01, 2}
	case "extragradient":
		return rates{0.02, 2}, rates{0.01, 2}
	case "ogda", "sga":
		return rates{0.02, 1}, rates{0.01, 1}
	case "consensus":
		return rates{0.02, 0.5}, rates{0.01, 2}
	case "cgd":
		return rates{0.16, 0.125}, rates{0.01, 0.5}
	case "ftr":
		return rates{0.0025, 2}, rates{0.005, 2}
	}
	return rates{0.02, 1}, rates{0.01, 2}
}

// defaults returns the settings for c's algorithm, preset and scaler.
func (c Config) defaults(recipe Recipe) Settings {
	d := recipe.Settings
	if c.Preset == PaperPreset {
		d = paperDefaults(c.Algo, recipe.Dim)
		d.Ranks, d.AllColumns, d.NumbersOnly = recipe.Ranks, recipe.AllColumns, recipe.NumbersOnly
		return d
	}
	line, rates := tunedRates(c.Algo)
	if recipe.Dim == 1 {
		rates = line
	}
	d.LR, d.LRRatio, d.Scaler = cmp.Or(recipe.LR, recipe.RateShare*rates.lr), cmp.Or(recipe.LRRatio, rates.ratio), "soap"
	// The generator's rate ends far below the discriminator's. If both stop together, the modes end up too narrow.
	d.Hold, d.Power, d.Final, d.FinalY, d.Decay = 0.3, 2, 0.003, 0.1, 0.99
	if c.Scaler == "adam" {
		d.Momentum = 0.5
	}
	if c.Algo != "first" {
		d.Optimism, d.PullY = 0, 0
	}
	switch c.Algo {
	case "second", "first":
		// They have a schedule of their own. Their second batch is small, since it serves the curvature and the measure of the noise.
		d.Hold, d.Power, d.Final, d.FinalY, d.Decay, d.CurvatureBatch = 0, 0, 0, 0, 0, 64
	case "gda":
		d.DiscriminatorSteps = 3
	case "lss":
		d.AuxiliaryRatio = 0.005
	}
	d.setBaselineConstants(c.Algo)
	return d
}

// fitToRun adapts the tuned defaults to a run's length and its nets' width.
func (s *Settings) fitToRun(steps, tunedOn int, hidden []int) {
	// Gradient noise moves a unit by the rate times √(steps·width), and too much of that makes the peaks ragged.
	slower := math.Sqrt(min(1, float64(cmp.Or(tunedOn, tunedSteps))/float64(steps)))
	s.LR *= slower * math.Sqrt(min(1, UsualWidth/float64(slices.Max(hidden))))
	// The instance noise must last until the weights have moved far enough to find every mode, so its steps grow
	// as the rate falls, and not as the run does. If it lasts longer, the borders between modes get tangled.
	s.NoiseShare *= slower
	// Samples come from about the last twenty-fourth of the run.
	s.Average = max(0, 1-24/float64(steps))
}

// leavesTheRatesToUs reports whether c, with its scaler filled in, lets its rule set the rates.
func (c Config) leavesTheRatesToUs() bool {
	return (c.Algo == "first" || c.Algo == "second") && c.Preset != PaperPreset && c.LR == 0 && c.LRRatio == 0 && c.Scaler != "constant"
}

// makeAdaptive does so. The instance noise finds the modes, so the discriminator needs no slow start.
func (s *Settings) makeAdaptive(algo string) {
	s.Adaptive, s.LeadY, s.LR, s.LRRatio = true, 4, 0, 0
	if algo == "second" {
		// The discriminator foresees the generator's step, which may therefore be twice as long.
		s.Mu, s.LeadY = 0.5, 2
	}
}

// paperDefaults are the settings in the appendix of Gupta et al. It gives no
// constants for Adam, which keeps its usual ones, and none for simgda, which takes second's.
func paperDefaults(algo string, dim int) Settings {
	d := Settings{
		Config:          Config{Steps: UsualSteps, Batch: 128, Hidden: []int{8, 8}, Latent: dim, Loss: gan.Minimax, LR: 2e-4, LRRatio: 1},
		Hyperparameters: Hyperparameters{Generator: nets.Init{Gain: 1}, Discriminator: nets.Init{Gain: 1}, Hold: 1, Final: 1, Decay: 0.9},
	}
	switch algo {
	case "second":
		d.Mu, d.Kappa, d.Rounds = 0.5, 1.5, 8
	case "gda":
		d.LR, d.Loss, d.DiscriminatorSteps, d.Momentum, d.Decay = 1e-4, gan.NonSaturating, 3, 0.9, 0.999
	case "lss":
		d.AuxiliaryRatio = 1e-5 / 2e-4
	}
	d.setBaselineConstants(algo)
	return d
}

// setBaselineConstants serves both presets, since Gupta et al. don't run these algorithms.
func (h *Hyperparameters) setBaselineConstants(algo string) {
	switch algo {
	case "consensus":
		// The steep discriminator makes Jᵀω thousands of times as long as ω.
		h.CorrectionWeight = 3e-4
	case "sga":
		h.CorrectionWeight = 0.1
	case "cgd":
		h.Rounds = 5
	case "ftr":
		h.Rounds, h.RidgeDamping = 5, 30
	}
}

// DivergenceCure names the choice that most likely made a run diverge.
func (s Settings) DivergenceCure(recipe Recipe) string {
	c, usual := s.Config, s.defaults(recipe)
	if c.LR <= usual.LR && c.InitGain > 1 {
		return "try a lower -init-gain, such as 1"
	}
	if c.LR == 0 {
		return fmt.Sprintf("try a low -lr, such as %.2g", usual.LR/10)
	}
	if c.LR <= usual.LR && c.LRRatio > usual.LRRatio {
		return fmt.Sprintf("try a lower -lr-ratio, such as %.2g", usual.LRRatio)
	}
	return fmt.Sprintf("try a lower -lr, such as %.2g", min(usual.LR, c.LR/10))
}
