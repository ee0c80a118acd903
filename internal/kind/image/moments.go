package image

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

type moments struct {
	mean       []float64
	covariance *mat.SymDense
}

func newMoments(p points) moments {
	k, n := simd.Best64(), p.count()
	mean, centred, covariance := make([]float64, p.width), make([]float64, len(p.values)), make([]float64, p.width*p.width)
	simd.Best32().Store(centred, p.values)
	for row := range slices.Chunk(centred, p.width) {
		floats.AddScaled(mean, 1/float64(n), row)
	}
	for row := range slices.Chunk(centred, p.width) {
		floats.Sub(row, mean)
	}
	k.Fused(covariance, &simd.Fused[float64]{Shape: simd.Shape{M: p.width, N: p.width, K: n}, Terms: simd.Terms[float64]{A: centred, B: centred}, TransposeA: true}, false)
	floats.Scale(1/float64(n-1), covariance)
	return moments{mean, mat.NewSymDense(p.width, covariance)}
}

// frechet returns the squared Fréchet distance between normal distributions that fit two sets of points (Heusel et al., 2017), as a share of real's variance.
func frechet(real, other moments) float64 {
	var eigen mat.EigenSym
	var root, product mat.Dense
	if !eigen.Factorize(real.covariance, true) {
		return math.NaN()
	}
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(_, j int, x float64) float64 { return x * math.Sqrt(max(0, values[j])) }, &root)
	product.Product(root.T(), other.covariance, &root)
	if !eigen.Factorize(mat.NewSymDense(len(real.mean), mat.DenseCopyOf(&product).RawMatrix().Data), false) {
		return math.NaN()
	}
	gap := floats.Distance(real.mean, other.mean, 2)
	distance := gap*gap + mat.Trace(real.covariance) + mat.Trace(other.covariance)
	for _, value := range eigen.Values(nil) {
		distance -= 2 * math.Sqrt(max(0, value))
	}
	return max(0, distance) / max(mat.Trace(real.covariance), 1e-12)
}

// keptAxes is the number of axes that the scores look along. The fainter ones would add mostly chance and grain, which says little of what an image shows.
const keptAxes = 48

// principalAxes has in its columns the keptAxes directions in which some points vary most.
type principalAxes []float32

func newPrincipalAxes(p points) (principalAxes, error) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(newMoments(p).covariance, true) {
		return nil, errors.New("the images' features have no principal axes")
	}
	eigen.VectorsTo(&vectors)
	axes := make(principalAxes, p.width*keptAxes)
	simd.Best32().Load(axes, mat.DenseCopyOf(vectors.Slice(0, p.width, p.width-keptAxes, p.width)).RawMatrix().Data)
	return axes, nil
}

func (a principalAxes) project(p points) points {
	projected := points{keptAxes, make([]float32, p.count()*keptAxes)}
	simd.Best32().Product(projected.values, p.values, a, simd.Shape{M: p.count(), N: keptAxes, K: p.width}, false)
	return projected
}
