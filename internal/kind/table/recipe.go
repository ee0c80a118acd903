package table

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/kind/mixture"
	"github.com/nashgan/nashgan/internal/kind/scaling"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/pilot"
	"github.com/nashgan/nashgan/internal/settings"
)

func (d *dataset) Recipe() settings.Recipe {
	dim := len(d.codec.NetColumns())
	// One person's rows tell more than one row, and less than as many people's would.
	r := ranksRecipe(int(math.Sqrt(float64(d.info.TrainingRows)*float64(d.people))), dim)
	if d.scaled {
		r = scaledRecipe(dim, d.bandwidth())
	}
	r.NumbersOnly, r.AllColumns = d.numbersOnly, !d.numbersOnly
	return r
}

// ranksRecipe is for normal scores. Those are nearly standard normal, so the generator starts as
// the identity, which is a Gaussian copula, and needs no help to find narrow modes.
func ranksRecipe(trainingRows, dim int) settings.Recipe {
	rows, width := float64(trainingRows), min(max(32, 6*dim), 64)
	// It is not self-tuning, since at those rates its rows are a little easier to detect. On a wide table, an evaluation takes as long as many steps.
	r := settings.Recipe{Dim: dim, RateShare: 0.25, Evaluations: max(1, min(20, 300/dim))}
	r.Hidden, r.DiscriminatorHidden, r.Latent, r.Batch, r.Loss = []int{width, width, width}, []int{width, width}, dim, 256, gan.Bounded
	r.Ranks, r.Residual, r.DataScale = true, true, 1
	r.Generator = nets.Init{Gain: 1.3, OutputGain: 0.01, Reach: 1}
	r.Discriminator = nets.Init{Gain: 1.3, InputGain: 1.5, OutputGain: 0.1, OnData: true}
	// Instance noise and a short run keep the nets from learning a small table by heart.
	r.NoiseFloor = min(1.5, math.Floor(2000/rows)/10)
	r.Steps = 20 * int(math.Ceil(min(6000, 4*rows, 10*rows/float64(dim)*(rows/400)*max(1, rows/400), 150000/float64(dim))/20))
	return r
}

// scaledRecipe is a mixture's, with noise that keeps the nets from learning a small table by heart.
func scaledRecipe(dim int, bandwidth float64) settings.Recipe {
	r := mixture.Recipe(dim)
	if noise := 0.7 * mixture.DataScale * bandwidth; noise > 0 {
		// More smoothing would weaken the correlations by over 4 %. Spare latent dimensions smooth the density too.
		r.NoiseFloor, r.Smoothing, r.Latent = noise, min(noise, 0.2*mixture.DataScale), max(r.Latent, 8)
	}
	return r
}

// bandwidth returns the k-NN bandwidth of a small table's scaled columns, in standard deviations, and 0 for a large one.
func (d *dataset) bandwidth() float64 {
	if d.info.TrainingRows >= pilot.AmpleRows || len(d.codec.Scaled) == 0 {
		return 0
	}
	standard := mat.NewDense(d.info.TrainingRows, len(d.codec.Scaled), nil)
	for k, column := range d.codec.Scaled {
		s, _ := scaling.Fit(d.info.Columns[column.Slot], 1) // Only raw data can be too large.
		for i := range d.info.TrainingRows {
			standard.Set(i, k, s.Encode(d.training.At(i, column.Slot)))
		}
	}
	return pilot.Bandwidth(standard)
}
