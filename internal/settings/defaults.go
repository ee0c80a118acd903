package settings

import (
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/gan"
)

// PaperPreset names the settings of Gupta et al.
const PaperPreset = "paper"

// Outline is what the defaults may know of the data: never its name or its truth.
type Outline struct {
	// Dim counts the columns of the nets, and Rows the training rows.
	Dim, Rows int
	// Bandwidth is the k-NN bandwidth of a small table, in standard deviations. It is 0 for a large one.
	Bandwidth float64
	// Ranks is true of a table that the nets see through package ranks.
	Ranks bool
}

const (
	// UsualSteps is the default length of a run, but for a table learned through its ranks.
	UsualSteps = 12000
	// tunedSteps and usualWidth are the run and the layers that the rates were tuned on.
	tunedSteps = 3000
	usualWidth = 24
	// dataScale is the standard deviation of each column in the nets' units.
	dataScale = 3
)

type rates struct{ lr, ratio float64 }

// tunedRates returns what `go run ./experiments tune -seeds 2` found in one dimension, and with -data ring8,grid25 in more.
// An algorithm that has not been tuned gets the rates of simgda.
func tunedRates(algo string) (line, space rates) {
	switch algo {
	case "second":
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

// defaults returns the settings for c's algorithm, preset and scaler. They must not depend on
// the seed, since compare groups runs by their settings.
func (c Choices) defaults(data Outline) Settings {
	if c.Preset == PaperPreset {
		return paperDefaults(c.Algo, data.Dim)
	}
	width, bandwidth := min(max(usualWidth, 4*data.Dim), 256), 0.7*dataScale*data.Bandwidth
	d := Settings{
		Choices: Choices{
			Hidden: []int{width, width, width, width}, DiscriminatorHidden: []int{max(2*usualWidth, width), width},
			Batch: 384, Latent: min(2*data.Dim, maxWidth), Loss: gan.Bounded, Scaler: "soap",
		},
		Hyperparameters: Hyperparameters{
			DataScale: dataScale, Stratified: true, Haze: 0.02, Generator: gan.Init{Gain: 1.2},
			// The discriminator's first layer starts steep at real rows, so that it can resolve narrow modes, and its output starts near 0.
			Discriminator: gan.Init{Gain: 1.3, InputGain: 40 / float64(data.Dim), OutputGain: 0.1, OnData: true, Focus: 0.3},
			Blur:          dataScale, BlurShare: 0.4, LongestBlurShare: 0.5, Softening: 1, RoundingBlur: 0.1 * dataScale,
			// More smoothing would weaken the correlations by over 4 %.
			BlurFloor: bandwidth, Smoothing: min(bandwidth, 0.2*dataScale),
			// The net first gets the modes' shares roughly right by itself. Weights that start earlier let it drift further from them.
			Reweighting: true, ReweightingFrom: 0.5,
			// The generator's rate ends far below the discriminator's. If both stop together, the modes end up too narrow.
			Hold: 0.3, Power: 2, Final: 0.003, FinalY: 0.1, Decay: 0.99,
		},
	}
	line, rates := tunedRates(c.Algo)
	if data.Dim == 1 {
		// The fourth layer sharpens the borders between modes, and one dimension has few.
		d.Hidden, rates = d.Hidden[:3], line
	}
	if data.Dim == 1 || bandwidth > 0 {
		// Spare latent dimensions smooth the density, and cost a little of the sharpness between modes.
		d.Latent = max(d.Latent, 8)
	}
	d.LR, d.LRRatio = rates.lr, rates.ratio
	if c.Scaler == "adam" {
		d.Momentum = 0.5
	}
	switch c.Algo {
	case "second":
		// The few draws that fall between modes make up most of the generator's curvature, so only 1 % of it counts.
		d.Implicit, d.CurvatureX, d.Mu, d.Kappa = true, 0.01, 1, 1
		d.Rounds, d.CurvatureBatch, d.LanczosEvery = 3, 64, 20
	case "gda":
		d.DiscriminatorSteps = 3
	case "lss":
		d.AuxiliaryRatio = 0.005
	}
	if data.Ranks {
		d.fitToRanks(data)
	}
	d.setBaselineConstants(c.Algo)
	return d
}

// fitToRun adapts the tuned defaults to a run's length and its nets' width.
func (s *Settings) fitToRun(steps int, hidden []int) {
	// Gradient noise moves a unit by the rate times √(steps·width), and too much of that makes the peaks ragged.
	slower := math.Sqrt(min(1, tunedSteps/float64(steps)))
	s.LR *= slower * math.Sqrt(min(1, usualWidth/float64(slices.Max(hidden))))
	// The instance noise must last until the weights have moved far enough to find every mode, so its steps grow
	// as the rate falls, and not as the run does. If it lasts longer, the borders between modes get tangled.
	s.BlurShare *= slower
	// Samples come from about the last twenty-fourth of the run.
	s.Average = max(0, 1-24/float64(steps))
}

// leavesTheRatesToUs reports whether c, with its scaler filled in, can have the stepper's self-tuning form of second.
func (c Choices) leavesTheRatesToUs() bool {
	return c.Algo == "second" && c.Preset != PaperPreset && c.LR == 0 && c.LRRatio == 0 && c.Scaler == "soap"
}

// makeAdaptive chooses that form. The instance noise finds the modes, so the discriminator needs no slow start.
func (s *Settings) makeAdaptive() {
	s.Adaptive, s.LeadY, s.LR, s.LRRatio = true, 4, 0, 0
	// The rule reads none of these. They keep their keys in summary.json, with about what it does.
	s.Hold, s.FinalY, s.Decay, s.Kappa, s.Rounds, s.LanczosEvery = 0.4, 0.16, 0.97, 1.5, 1, 100
}

// paperDefaults are the settings in the appendix of Gupta et al. It gives no
// constants for Adam, which keeps its usual ones, and none for simgda, which takes second's.
func paperDefaults(algo string, dim int) Settings {
	d := Settings{
		Choices:         Choices{Batch: 128, Hidden: []int{8, 8}, Latent: dim, Loss: gan.Minimax, LR: 2e-4, LRRatio: 1},
		Hyperparameters: Hyperparameters{Generator: gan.Init{Gain: 1}, Discriminator: gan.Init{Gain: 1}, Hold: 1, Final: 1, Decay: 0.9},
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

// DivergenceCure names the choice that most likely made a run on dim columns diverge.
func (c Choices) DivergenceCure(dim int, ranks bool) string {
	// Of the data, only these bear on the default rates.
	usual := c.defaults(Outline{Dim: dim, Ranks: ranks})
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
