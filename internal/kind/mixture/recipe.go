package mixture

import (
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/settings"
)

// DataScale is the standard deviation of each column in the nets' units.
const DataScale = 3

// Recipe returns the defaults for learning a density of so many scaled columns, narrow modes and all. docs/recipe.md gives the reasons.
func Recipe(dim int) settings.Recipe {
	width := min(max(settings.UsualWidth, 4*dim), 256)
	r := settings.Recipe{Dim: dim, RateShare: 1, SelfTuning: true, Evaluations: 20}
	r.Config = settings.Config{
		Hidden: []int{width, width, width, width}, DiscriminatorHidden: []int{max(2*settings.UsualWidth, width), width},
		Batch: 384, Latent: min(2*dim, settings.MaxWidth), Loss: gan.Bounded, Steps: settings.UsualSteps,
	}
	r.Hyperparameters = settings.Hyperparameters{
		DataScale: DataScale, Stratified: true, EntropyBonus: 0.02, Generator: nets.Init{Gain: 1.2},
		// The discriminator's first layer starts steep at real rows, so that it can resolve narrow modes, and its output starts near 0.
		Discriminator: nets.Init{Gain: 1.3, InputGain: 40 / float64(dim), OutputGain: 0.1, OnData: true, Focus: 0.3},
		InstanceNoise: DataScale, NoiseShare: 0.4, LongestNoiseShare: 0.5, SlopeAnnealing: 1, RoundingNoise: 0.1 * DataScale,
		// The net first gets the modes' shares roughly right by itself. Weights that start earlier let it drift further from them.
		Reweighting: true, ReweightingFrom: 0.5,
	}
	if dim == 1 {
		// The fourth layer sharpens the borders between modes, and one dimension has few. Spare latent dimensions smooth the density.
		r.Hidden, r.Latent = r.Hidden[:3], 8
	}
	return r
}
