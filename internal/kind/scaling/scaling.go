// Package scaling is the plainest transform of a column of numbers: it is centred, and given a standard deviation.
package scaling

import (
	"math"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/settings"
)

// Scaling is value = Centre + Unit·net, rounded if the column is Whole, and clamped if it is NonNegative.
type Scaling struct {
	Centre      float64 `json:"centre"`
	Unit        float64 `json:"unit"`
	Whole       bool    `json:"whole,omitempty"`
	NonNegative bool    `json:"non_negative,omitempty"`
	// Deviation is the column's, in the data's units.
	Deviation float64 `json:"deviation"`
}

// Fit gives a column that varies the standard deviation scale. With a scale of 0 it changes no value.
func Fit(c data.Column, scale float64) (Scaling, error) {
	s := Scaling{Unit: 1, Whole: c.Whole, NonNegative: c.NonNegative, Deviation: c.Deviation}
	if scale > 0 {
		// Dequantization adds uniform noise, whose variance is a twelfth of its width squared.
		s.Centre, s.Unit = c.Mean, max(math.Hypot(c.Deviation, s.spacing()/math.Sqrt(12))/scale, math.SmallestNonzeroFloat64)
	} else if math.Abs(c.Mean)+c.Deviation > 1e15 {
		// Its squares must fit the nets' float32.
		return s, settings.Errorf("preset", "these settings train on raw data, and column %q is too large for that; use the default ones, or a larger unit", c.Name)
	}
	return s, nil
}

// spacing is the distance between the column's values, or 0 if they are continuous.
func (s Scaling) spacing() float64 {
	if s.Whole {
		return 1
	}
	return 0
}

// NetColumn says how the column is dequantized. Exact zeros are spread over a tenth of a deviation.
func (s Scaling) NetColumn() nets.Column {
	return nets.Column{Spacing: s.spacing() / s.Unit, Bounded: s.NonNegative && !s.Whole, Min: -s.Centre / s.Unit, Spread: 0.1 * s.Deviation / s.Unit}
}

// Encode returns a value in the nets' units.
func (s Scaling) Encode(value float64) float64 { return (value - s.Centre) / s.Unit }

// Decode returns the nearest value that the column could hold.
func (s Scaling) Decode(net float64) float64 {
	return data.Column{Deviation: 1, Whole: s.Whole, NonNegative: s.NonNegative}.Conform(s.Centre + s.Unit*net)
}
