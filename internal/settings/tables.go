package settings

import (
	"math"

	"github.com/nashgan/nashgan/gan"
)

// RanksTables reports whether a new run on a table learns it through package ranks. Otherwise the nets see scaled numbers,
// which is what a user's own nets, the paper's and -unconstrained expect. parent is as in Resolve.
func (s Settings) RanksTables(parent *Settings) (bool, error) {
	asked, flag := s.AllColumns || len(s.Kinds) > 0, "all-columns"
	if !s.AllColumns {
		flag = "kind"
	}
	switch {
	case s.Source != nil && asked:
		return false, Errorf(flag, "a Source gives only numbers; leave it out, or give a Table")
	case parent != nil && !parent.Ranks && asked:
		return false, Errorf(flag, "the run in %q learned scaled numbers, so its weights can't serve; leave out one of -init and -%s", s.Init, flag)
	case s.Source != nil:
		return false, nil
	case parent != nil:
		return parent.Ranks, nil
	}
	return asked || s.Preset == "" && !s.Unconstrained && s.BuildGenerator == nil && s.BuildDiscriminator == nil, nil
}

// Evaluations returns how often a run on dim columns of the nets is scored after its start.
// On a wide table, each time takes as long as many steps.
func (s Settings) Evaluations(dim int) int {
	const usual = 20
	if !s.Ranks {
		return usual
	}
	return max(1, min(usual, 300/dim))
}

// fitToRanks changes the defaults for a table's normal scores. Those are nearly standard normal, so the
// generator starts as the identity, which is a Gaussian copula, and needs no help to find narrow modes.
func (s *Settings) fitToRanks(data Outline) {
	rows, dim := float64(data.Rows), float64(data.Dim)
	width := min(max(32, 6*data.Dim), 64)
	s.Hidden, s.DiscriminatorHidden, s.Latent, s.Batch = []int{width, width, width}, []int{width, width}, data.Dim, 256
	s.Residual, s.DataScale, s.Stratified, s.Haze = true, 1, false, 0
	s.Reweighting, s.ReweightingFrom = false, 0
	s.Generator = gan.Init{Gain: 1.3, OutputGain: 0.01, Reach: 1}
	s.Discriminator = gan.Init{Gain: 1.3, InputGain: 1.5, OutputGain: 0.1, OnData: true}
	s.Blur, s.BlurShare, s.LongestBlurShare, s.RoundingBlur, s.Softening, s.Smoothing = 0, 0, 0, 0, 0, 0
	// Instance noise and a short run keep the nets from learning a small table by heart.
	s.BlurFloor = min(1.5, math.Floor(2000/rows)/10)
	s.Steps = 20 * int(math.Ceil(min(6000, 4*rows, 10*rows/dim*(rows/400)*max(1, rows/400), 150000/dim)/20))
	s.LR *= 0.25
}
