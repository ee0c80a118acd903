package ranks

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

// spans calls set with the stretch of ranks, from 0 to 1, that each key shares with its ties.
func spans(keys []float64, set func(row int, low, high float64)) {
	distinct, counts := frame.Tally(keys)
	ends := make([]float64, len(counts)+1)
	for k, n := range counts {
		ends[k+1] = ends[k] + float64(n)
	}
	for i, key := range keys {
		k, _ := slices.BinarySearch(distinct, key)
		set(i, ends[k]/float64(len(keys)), ends[k+1]/float64(len(keys)))
	}
}

// normalScore returns that of a random rank from low to high.
func normalScore(low, high float64, stream rng.Stream) float64 {
	const margin = 1e-7
	return mathext.NormalQuantile(max(margin, min(1-margin, low+(high-low)*stream.Float64())))
}

// orderCategories ranks each category's levels so that the other variables change as smoothly as they can along them
// (optimal scaling, by Fisher's discriminant). It returns the correlation of the normal scores.
func (c *Codec) orderCategories(slots [][]float64) *mat.SymDense {
	const rounds, mostCells = 3, 2_000_000
	rows := len(slots[0])
	// A small table is taken several times, to average over the ties.
	n, stream := min(40_000, mostCells/c.Dim()), rng.New(0, rng.Ties)
	sample, scores := make([][]float64, c.Dim()), mat.NewDense(n, c.Dim(), nil)
	score := func(k int) {
		spans(c.keys(&c.Variables[k], sample[k]), func(i int, low, high float64) { scores.Set(i, k, normalScore(low, high, stream)) })
	}
	for k, v := range c.Variables {
		for i := range n {
			sample[k] = append(sample[k], slots[v.Slot][int64(i)*int64(rows)/int64(n)])
		}
		score(k)
	}
	correlation := shrunkCorrelation(scores, rows)
	for range rounds {
		var precision mat.Dense
		changed := false
		for k := range c.Variables {
			if v := &c.Variables[k]; c.isNominal(v.Slot) && len(v.Rows) > 2 && c.Dim() > 1 {
				if precision.IsEmpty() {
					// The shrinking keeps it regular.
					_ = precision.Inverse(correlation)
				}
				v.reorder(discriminant(c.keys(v, sample[k]), len(v.Rows), scores, &precision, k))
				score(k)
				changed = true
			}
		}
		if changed {
			correlation = shrunkCorrelation(scores, rows)
		}
	}
	return correlation
}

// discriminant returns each level's mean along the direction of the other columns that tells the levels apart best.
func discriminant(levels []float64, size int, scores, precision *mat.Dense, own int) []float64 {
	_, dim := scores.Dims()
	sums, counts := mat.NewDense(size, dim, nil), make([]float64, size)
	for i, level := range levels {
		floats.Add(sums.RawRowView(int(level)), scores.RawRowView(i))
		counts[int(level)]++
	}
	means := mat.NewVecDense(size, mat.Col(nil, own, sums))
	var pull, direction mat.VecDense
	for range 20 {
		for level, n := range counts {
			means.SetVec(level, means.AtVec(level)/max(1, n))
		}
		pull.MulVec(sums.T(), means)
		pull.SetVec(own, 0)
		// This solves with the other columns' correlation, from the inverse of all columns'.
		direction.MulVec(precision, &pull)
		direction.AddScaledVec(&direction, -direction.AtVec(own)/precision.At(own, own), precision.ColView(own))
		direction.ScaleVec(1/cmp.Or(direction.Norm(2), 1), &direction)
		means.MulVec(sums, &direction)
	}
	for level, n := range counts {
		means.SetVec(level, means.AtVec(level)/max(1, n))
	}
	return means.RawVector().Data
}

// reorder sorts the pieces of a category by their places.
func (m *Marginal) reorder(places []float64) {
	var sorted Marginal
	for _, i := range argsort(places) {
		sorted.add(m.Low[i], m.High[i], m.Rows[i])
	}
	*m = sorted
}

// shrunkCorrelation moves the correlations towards 0, the more so the fewer rows there are for each column.
func shrunkCorrelation(scores *mat.Dense, rows int) *mat.SymDense {
	var correlation mat.SymDense
	stat.CorrelationMatrix(&correlation, scores, nil)
	dim := correlation.SymmetricDim()
	shrink := max(1e-5, float64(dim)/float64(dim+2*rows))
	for i := range dim {
		for j := range i {
			correlation.SetSym(i, j, (1-shrink)*correlation.At(i, j))
		}
	}
	return &correlation
}

// cholesky can't fail on a shrunk correlation.
func cholesky(correlation *mat.SymDense) *mat.Dense {
	var factors mat.Cholesky
	var lower mat.TriDense
	factors.Factorize(correlation)
	factors.LTo(&lower)
	return mat.DenseCopyOf(&lower)
}
