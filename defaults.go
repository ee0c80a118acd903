package nashgan

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/pilot"
)

type rates struct{ lr, ratio float64 }

// tunedRates holds what `go run ./experiments tune -seeds 2` found in one dimension, and with -data ring8,grid25 in more.
var tunedRates = map[string]struct{ line, space rates }{
	"second":        {rates{0.02, 4}, rates{0.02, 4}},
	"gda":           {rates{0.01, 2}, rates{0.02, 1}},
	"lss":           {rates{0.01, 2}, rates{0.01, 2}},
	"simgda":        {rates{0.02, 1}, rates{0.01, 2}},
	"extragradient": {rates{0.02, 2}, rates{0.01, 2}},
	"ogda":          {rates{0.02, 1}, rates{0.01, 1}},
	"consensus":     {rates{0.02, 0.5}, rates{0.01, 2}},
	"sga":           {rates{0.02, 1}, rates{0.01, 1}},
	"cgd":           {rates{0.16, 0.125}, rates{0.01, 0.5}},
	"ftr":           {rates{0.0025, 2}, rates{0.005, 2}},
}

// outline is what the defaults may know of the data: never its name or its truth.
type outline struct {
	// dim counts the columns that vary, and rows the training rows.
	dim, rows int
	// points has those columns of the training rows, centred, with a standard deviation of about 1. It is nil from pilot.AmpleRows on.
	points *mat.Dense
}

const (
	// tunedSteps and usualWidth are the run and the layers that the rates were tuned on.
	tunedSteps = 3000
	usualWidth = 24
	// dataScale is the standard deviation of each column in the nets' units.
	dataScale = 3
)

// defaults returns the plan for c's algorithm, preset and scaler. It is the same for all seeds.
func (c Config) defaults(data outline) plan {
	if c.Preset == paperPreset {
		return paperDefaults(c.Algo, data.dim)
	}
	width, bandwidth := min(max(usualWidth, 4*data.dim), 256), 0.7*dataScale*pilot.Bandwidth(data.points)
	p := plan{
		Config{
			Hidden: []int{width, width, width, width}, DiscriminatorHidden: []int{max(2*usualWidth, width), width},
			Batch: 384, Latent: min(2*data.dim, maxWidth), Loss: gan.Bounded, Scaler: "soap",
		},
		recipe{
			DataScale: dataScale, Stratified: true, Haze: 0.02, Generator: gan.Init{Gain: 1.2},
			// The discriminator starts steep at the data, so that it sees the shape of each mode, and with nearly no opinion.
			Discriminator: gan.Init{Gain: 1.3, InputGain: 40 / float64(data.dim), OutputGain: 0.1, OnData: true, Focus: 0.3},
			Blur:          dataScale, BlurShare: 0.4, LongestBlurShare: 0.5, Softening: 1, RoundingBlur: 0.1 * dataScale,
			// More smoothing would weaken the correlations by over 4 %.
			BlurFloor: bandwidth, Smoothing: min(bandwidth, 0.2*dataScale),
			// The generator must come to rest while the discriminator still follows it, or modes end up too narrow.
			Hold: 0.3, Power: 2, Final: 0.003, FinalY: 0.1, Decay: 0.99,
		},
	}
	rates := tunedRates[c.Algo].space
	if data.dim == 1 {
		// A line has few borders between modes for a fourth layer to sharpen.
		p.Hidden, p.Batch, rates = p.Hidden[:3], 512, tunedRates[c.Algo].line
	}
	if data.dim == 1 || bandwidth > 0 {
		// Spare noise smooths the density, and costs a little of the sharpness between modes.
		p.Latent = max(p.Latent, 8)
	}
	p.LR, p.LRRatio = rates.lr, rates.ratio
	if c.Scaler == "adam" {
		p.Momentum = 0.5
	}
	switch c.Algo {
	case "second":
		// A few draws between the modes make up most of the generator's curvature in a batch.
		p.Implicit, p.CurvatureX, p.Mu, p.Kappa = true, 0.01, 1, 1
		p.Rounds, p.CurvatureBatch, p.LanczosEvery = 3, 64, 20
	case "gda":
		p.DiscriminatorSteps = 3
	case "lss":
		p.AuxiliaryRatio = 0.005
	}
	p.setRivalConstants(c.Algo)
	return p
}

// fitToRun adapts the tuned recipe to a run's length and its nets' width. Noise moves a unit by
// the rate times the roots of both, and if it moves too far the generator's peaks come out ragged.
func (p *plan) fitToRun(steps int, hidden []int) {
	slower := math.Sqrt(min(1, tunedSteps/float64(steps)))
	p.LR *= slower * math.Sqrt(min(1, usualWidth/float64(slices.Max(hidden))))
	// The blur needs a way for the weights to go, and not a share of the run. More of it tangles the borders between modes.
	p.BlurShare *= slower
	// Samples come from about the last twenty-fourth of the run.
	p.Average = max(0, 1-24/float64(steps))
}

// paperDefaults are the settings in the appendix of Gupta et al. It gives no
// constants for Adam, which keeps its usual ones, and none for simgda, which takes second's.
func paperDefaults(algo string, dim int) plan {
	p := plan{
		Config{Batch: 128, Hidden: []int{8, 8}, Latent: dim, Loss: gan.Minimax, LR: 2e-4, LRRatio: 1},
		recipe{Generator: gan.Init{Gain: 1}, Discriminator: gan.Init{Gain: 1}, Hold: 1, Final: 1, Decay: 0.9},
	}
	switch algo {
	case "second":
		p.Mu, p.Kappa, p.Rounds = 0.5, 1.5, 8
	case "gda":
		p.LR, p.Loss, p.DiscriminatorSteps, p.Momentum, p.Decay = 1e-4, gan.NonSaturating, 3, 0.9, 0.999
	case "lss":
		p.AuxiliaryRatio = 1e-5 / 2e-4
	}
	p.setRivalConstants(algo)
	return p
}

// setRivalConstants serves both presets, since Gupta et al. don't run these algorithms.
func (r *recipe) setRivalConstants(algo string) {
	switch algo {
	case "consensus":
		// The steep discriminator makes Jᵀω thousands of times as long as ω.
		r.CorrectionWeight = 3e-4
	case "sga":
		r.CorrectionWeight = 0.1
	case "cgd":
		r.Rounds = 5
	case "ftr":
		r.Rounds, r.RidgeDamping = 5, 30
	}
}
