package table

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/run"
)

// drawApart draws the samples to be judged, and gives the codec the least noise that keeps them away from the training rows.
// It starts from none each time, so a resumed run ends as an unbroken one does. Only a final judgement has a verdict.
func (d *dataset) drawApart(draws kind.Draws, final bool) (*data.Fidelity, error) {
	// Noise that gains less than this is no cure, and only spoils the samples.
	const gain = 0.03
	var verdict *data.Fidelity
	best, chosen := math.Inf(1), 0.0
	for _, noise := range []float64{0, 0.03, 0.1, 0.25, 0.5, 1} {
		d.codec.Noise = noise
		samples, err := d.codec.take(draws, run.SampleRows)
		if err != nil {
			return nil, err
		}
		excess := 0.0
		if final && noise == 0 {
			verdict = new(d.real.Judge(samples))
		}
		if d.protected && (verdict == nil || verdict.TooNear) {
			excess = d.real.Excess(samples, !final)
		}
		if excess <= 0 || excess < best-gain {
			best, chosen, d.judged = excess, noise, samples
		}
		if excess <= 0 {
			break
		}
	}
	if d.codec.Noise = chosen; final && chosen > 0 {
		verdict = new(d.real.Judge(d.judged))
		verdict.Noise = chosen
	}
	return verdict, nil
}

// addNoise replaces a share of each column's variance by normal noise.
func addNoise(draws *mat.Dense, share float64, random rng.Stream) {
	for j := 0; share > 0 && j < draws.RawMatrix().Cols; j++ {
		values := mat.Col(nil, j, draws)
		mean, deviation := stat.MeanStdDev(values, nil)
		for i, x := range values {
			draws.Set(i, j, mean+math.Sqrt(1-share)*(x-mean)+math.Sqrt(share)*deviation*random.NormFloat64())
		}
	}
}
