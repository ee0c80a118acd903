package invariants

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
)

// Borders parts a plane into cells with slanted or curved edges. A point takes the one of Values that scores highest.
type Borders struct {
	// Centre and Scale turn a point into (x, y).
	Centre [2]float64 `json:"centre"`
	Scale  [2]float64 `json:"scale"`
	Values []float64  `json:"values"`
	// Weights has those of each value's score in turn: of 1, x and y, and perhaps of x², xy and y².
	Weights []float64 `json:"weights"`
}

const straight, curved = 3, 6

func (b *Borders) fit(from []int) bool {
	return len(from) == 2 && len(b.Values) > 0 && (len(b.Weights) == straight*len(b.Values) || len(b.Weights) == curved*len(b.Values))
}

func (b *Borders) features(x, y float64) [curved]float64 {
	x, y = (x-b.Centre[0])/b.Scale[0], (y-b.Centre[1])/b.Scale[1]
	return [curved]float64{1, x, y, x * x, x * y, y * y}
}

// value returns that of a point, and whether it is clear of the edges, whose place is only roughly known.
func (b *Borders) value(x, y float64) (value float64, sure bool) {
	const lead = 1
	features, size, best, second := b.features(x, y), len(b.Weights)/len(b.Values), math.Inf(-1), math.Inf(-1)
	for k := range b.Values {
		score := floats.Dot(b.Weights[k*size:][:size], features[:size])
		if second = max(second, min(best, score)); score > best {
			best, value = score, b.Values[k]
		}
	}
	return value, best-second >= lead
}

// fitBorders fits a multinomial logistic regression. It returns nil if that misses more than a row for each border, or over 1 in 50.
func fitBorders(ctx context.Context, target *column, x, y axis) *Borders {
	const mostScores, mostWeights = 400_000, 600
	b, points := &Borders{}, [2][]float64{}
	for _, i := range x.rows {
		points[0], points[1], b.Values = append(points[0], x.values[i]), append(points[1], y.values[i]), append(b.Values, target.values[i])
	}
	labels := slices.Clone(b.Values)
	slices.Sort(b.Values)
	b.Values = slices.Compact(b.Values)
	for k, values := range points {
		b.Centre[k], b.Scale[k] = stat.MeanStdDev(values, nil)
	}
	var model logistic
	stride := 1 + len(labels)*len(b.Values)/mostScores
	for i := 0; i < len(labels); i += stride {
		class, _ := slices.BinarySearch(b.Values, labels[i])
		model.points, model.classes = append(model.points, b.features(points[0][i], points[1][i])), append(model.classes, class)
	}
	for _, model.size = range []int{straight, curved} {
		if model.size*len(b.Values) > mostWeights {
			break
		}
		b.Weights = model.solve(ctx, len(b.Values))
		wrong := 0
		for i, label := range labels {
			if value, _ := b.value(points[0][i], points[1][i]); value != label {
				wrong++
			}
		}
		if wrong <= min(stride*len(b.Values)-2, len(labels)/50) && !math.IsNaN(floats.Sum(b.Weights)) {
			return b
		}
	}
	return nil
}

// logistic is a multinomial logistic regression on the first size features of some points.
type logistic struct {
	points  [][curved]float64
	classes []int
	size    int
}

// solve starts from the cells round each class's mean, so that few classes matter at any point.
func (l *logistic) solve(ctx context.Context, classes int) []float64 {
	weights, counts := make([]float64, classes*l.size), make([]float64, classes)
	for i, k := range l.classes {
		floats.Add(weights[k*l.size:][:straight], l.points[i][:straight])
		counts[k]++
	}
	for k, n := range counts {
		w, sharpness := weights[k*l.size:], float64(classes)
		x, y := w[1]/max(1, n), w[2]/max(1, n)
		w[0], w[1], w[2] = -sharpness*(x*x+y*y)/2, sharpness*x, sharpness*y
	}
	problem := optimize.Problem{
		Func:   func(w []float64) float64 { return l.loss(w, nil, nil) },
		Grad:   func(gradient, w []float64) { l.loss(w, gradient, nil) },
		Hess:   func(hessian *mat.SymDense, w []float64) { l.loss(w, nil, hessian) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	// The caller tries the weights on the rows, however the search has ended.
	if result, _ := optimize.Minimize(problem, weights, &optimize.Settings{MajorIterations: 40, GradientThreshold: 1e-4}, &optimize.Newton{}); result != nil {
		return result.X
	}
	return weights
}

// loss also writes the derivatives that aren't nil. A slight ridge picks the widest margins among the borders that fit.
func (l *logistic) loss(weights, gradient []float64, hessian *mat.SymDense) float64 {
	const ridge, negligible = 1e-7, 1e-9
	loss, chances := ridge*floats.Dot(weights, weights)/2, make([]float64, len(weights)/l.size)
	if gradient != nil {
		floats.ScaleTo(gradient, ridge, weights)
	}
	if hessian != nil {
		hessian.Zero()
		for k := range weights {
			hessian.SetSym(k, k, ridge)
		}
	}
	var near []int
	for i, own := range l.classes {
		point := l.points[i][:l.size]
		for k := range chances {
			chances[k] = floats.Dot(weights[k*l.size:][:l.size], point)
		}
		total := floats.LogSumExp(chances)
		loss, near = loss+total-chances[own], near[:0]
		for k, score := range chances {
			if score-total > math.Log(negligible) {
				chances[k], near = math.Exp(score-total), append(near, k)
			}
		}
		if gradient != nil {
			floats.Sub(gradient[own*l.size:][:l.size], point)
			for _, k := range near {
				floats.AddScaled(gradient[k*l.size:][:l.size], chances[k], point)
			}
		}
		for at := 0; hessian != nil && at < len(near); at++ {
			raw, k := hessian.RawSymmetric(), near[at]
			for _, m := range near[at:] {
				curvature := -chances[k] * chances[m]
				if k == m {
					curvature += chances[k]
				}
				for f, x := range point {
					floats.AddScaled(raw.Data[(k*l.size+f)*raw.Stride+m*l.size:][:l.size], curvature*x, point)
				}
			}
		}
	}
	return loss
}
