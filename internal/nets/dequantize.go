package nets

import (
	"math"

	"github.com/nashgan/nashgan/internal/rng"
)

// Column says how a column of real rows is dequantized. A smooth generator can't make exact values,
// but it can make the intervals that round to them. The zero value is a continuous column.
type Column struct {
	// Spacing is the distance between the values of a discrete column. Each gets uniform noise of that width.
	Spacing float64
	// Bounded says that no value lies below Min. Noise on the real rows alone is reflected there, and values at Min are
	// spread below it with a deviation of at least Spread, so that clamping samples at Min gives them their share again.
	Bounded     bool
	Min, Spread float64
}

// dequantize adds the column's noise to every nth element of values. With the normal noise that
// it adds too, the deviation is at least smoothing.
func (c Column) dequantize(values []float64, n int, smoothing float64, stream rng.Stream) {
	// The uniform noise counts towards the smoothing, so that a column of a few values keeps their shares.
	deviation := math.Sqrt(max(0, smoothing*smoothing-c.Spacing*c.Spacing/12))
	if !c.Bounded && c.Spacing+deviation == 0 {
		return
	}
	for i := 0; i < len(values); i += n {
		x := values[i]
		if c.Bounded && x == c.Min {
			values[i] = x - max(deviation, c.Spread)*math.Abs(stream.NormFloat64())
			continue
		}
		if c.Spacing > 0 {
			x += c.Spacing * (stream.Float64() - 0.5)
		}
		if deviation > 0 {
			x += deviation * stream.NormFloat64()
		}
		if c.Bounded && x < c.Min {
			x = 2*c.Min - x
		}
		values[i] = x
	}
}
