package data

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nashgan/nashgan/internal/rng"
)

// directions is the number of slices of the sliced W1.
const directions = 32

// line is a mixture in one dimension.
type line []struct{ mean, sigma, weight float64 }

// project returns the mixture's image along a direction, and the points' images in order.
func (m *Mixture) project(points *mat.Dense, direction []float64) (line, []float64) {
	l := make(line, len(m.modes))
	for k, c := range m.modes {
		l[k].mean, l[k].sigma, l[k].weight = floats.Dot(c.Mean, direction), c.Sigma*floats.Norm(direction, 2), c.Weight
	}
	images := make([]float64, points.RawMatrix().Rows)
	for i := range images {
		images[i] = floats.Dot(points.RawRowView(i), direction)
	}
	slices.Sort(images)
	return l, images
}

// cdf returns the distribution function F(x), and its integral from −∞ to x.
func (l line) cdf(x float64) (p, integral float64) {
	for _, c := range l {
		switch u := (x - c.mean) / c.sigma; {
		case u > 8:
			p, integral = p+c.weight, integral+c.weight*(x-c.mean)
		case u > -8:
			below := distuv.UnitNormal.CDF(u)
			p, integral = p+c.weight*below, integral+c.weight*c.sigma*(u*below+math.Exp(-u*u/2)/(math.Sqrt2*math.SqrtPi))
		}
	}
	return p, integral
}

// w1 returns the exact area between F and the staircase of the sorted draws.
func (l line) w1(sorted []float64) float64 {
	a := sorted[0]
	pa, ia := l.cdf(a)
	area := ia
	for i, b := range sorted[1:] {
		level := float64(i+1) / float64(len(sorted))
		pb, ib := l.cdf(b)
		if pa < level && level < pb {
			// F crosses this stair: close the part below it first.
			low, high := a, b
			for range 40 {
				if p, _ := l.cdf((low + high) / 2); p < level {
					low = (low + high) / 2
				} else {
					high = (low + high) / 2
				}
			}
			_, crossing := l.cdf(low)
			area += math.Abs(crossing - ia - level*(low-a))
			a, ia = low, crossing
		}
		area += math.Abs(ib - ia - level*(b-a))
		a, pa, ia = b, pb, ib
	}
	// The integral of 1 − F beyond the last draw.
	beyond := ia - a
	for _, c := range l {
		beyond += c.weight * c.mean
	}
	return area + max(0, beyond)
}

// tv is 1 minus the overlap, to which only bins with draws add.
func (l line) tv(sorted []float64) float64 {
	width := math.Inf(1)
	for _, c := range l {
		width = min(width, c.sigma/2)
	}
	overlap := 0.0
	for i := 0; i < len(sorted); {
		first, bin := i, math.Floor(sorted[i]/width)
		for i < len(sorted) && math.Floor(sorted[i]/width) == bin {
			i++
		}
		low, _ := l.cdf(bin * width)
		high, _ := l.cdf((bin + 1) * width)
		overlap += min(high-low, float64(i-first)/float64(len(sorted)))
	}
	return 1 - overlap
}

// deviations returns the standard deviation of each column.
func (m *Mixture) deviations() []float64 {
	deviations := make([]float64, m.Dim())
	for j := range deviations {
		var mean, variance float64
		for _, c := range m.modes {
			mean += c.Weight * c.Mean[j]
		}
		for _, c := range m.modes {
			variance += c.Weight * ((c.Mean[j]-mean)*(c.Mean[j]-mean) + c.Sigma*c.Sigma)
		}
		deviations[j] = math.Sqrt(variance)
	}
	return deviations
}

// slicedW1 uses evenly spaced directions in the plane, and fixed random ones above it.
func (m *Mixture) slicedW1(points *mat.Dense) float64 {
	deviations, direction, stream := m.deviations(), make([]float64, m.Dim()), rng.New(0, rng.Slices)
	sum := 0.0
	for i := range directions {
		if m.Dim() == 2 {
			direction[1], direction[0] = math.Sincos(math.Pi * (float64(i) + 0.5) / directions)
		} else {
			stream.Normal(direction)
			floats.Scale(1/floats.Norm(direction, 2), direction)
		}
		floats.Div(direction, deviations)
		l, sorted := m.project(points, direction)
		sum += l.w1(sorted)
	}
	return sum / directions
}
