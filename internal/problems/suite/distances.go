package suite

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func (d dataset) matrix() *mat.Dense { return mat.NewDense(len(d), len(d[0]), slices.Concat(d...)) }

// missingMass adds up what each of the ring's modes lacks of its share, within three deviations of its centre.
func missingMass(points *mat.Dense) (missing float64) {
	n, _ := points.Dims()
	for k := range ringModes {
		x, y := ringMode(k)
		near := 0.0
		for i := range n {
			if dx, dy := points.At(i, 0)-x, points.At(i, 1)-y; dx*dx+dy*dy < 9*ringDeviation*ringDeviation {
				near++
			}
		}
		missing += max(0, 1.0/ringModes-near/float64(n))
	}
	return missing
}

// slicedWasserstein is the mean Wasserstein-1 distance along 12 fixed directions. a and b have as many rows.
func slicedWasserstein(a, b *mat.Dense) (distance float64) {
	const directions = 12
	n, columns := a.Dims()
	rng, direction := rand.New(rand.NewPCG(0, 2)), mat.NewVecDense(columns, nil)
	along := func(points *mat.Dense) []float64 {
		var projected mat.VecDense
		projected.MulVec(points, direction)
		slices.Sort(projected.RawVector().Data)
		return projected.RawVector().Data
	}
	for range directions {
		for j := range columns {
			direction.SetVec(j, rng.NormFloat64())
		}
		distance += floats.Distance(along(a), along(b), 1) / direction.Norm(2) / float64(n*directions)
	}
	return distance
}

// frechet is the Wasserstein-2 distance between the normal distributions with the moments of a and b. FID is its square.
func frechet(a, b *mat.Dense) float64 {
	var covarianceA, covarianceB mat.SymDense
	stat.CovarianceMatrix(&covarianceA, a, nil)
	stat.CovarianceMatrix(&covarianceB, b, nil)
	var product mat.Dense
	var eigen mat.Eigen
	product.Mul(&covarianceA, &covarianceB)
	if math.IsNaN(0*mat.Sum(&product)) || !eigen.Factorize(&product, mat.EigenNone) {
		return math.Inf(1)
	}
	sum := mat.Trace(&covarianceA) + mat.Trace(&covarianceB)
	for j, value := range eigen.Values(nil) {
		gap := stat.Mean(mat.Col(nil, j, a), nil) - stat.Mean(mat.Col(nil, j, b), nil)
		sum += gap*gap - 2*math.Sqrt(max(0, real(value)))
	}
	return math.Sqrt(max(0, sum))
}
