package precondition

import (
	"fmt"
	"math"
	"slices"
)

// Layer is a run of a vector that is read as a row-major matrix.
type Layer struct{ rows, cols int }

func (l Layer) size() int { return l.rows * l.cols }

// widthGains returns each element's factor in R. A layer's width is its fan-in, but at least a tenth of both
// sides together, in case it is stored the other way round. With no layers, all n elements are taken for one square.
func widthGains(n int, layers []Layer) (gains []float64) {
	if layers == nil {
		return slices.Repeat([]float64{math.Pow(float64(n), -0.125)}, n)
	}
	for _, l := range layers {
		gains = append(gains, slices.Repeat([]float64{math.Pow(max(float64(l.rows), float64(l.rows+l.cols)/10), -0.25)}, l.size())...)
	}
	return gains
}

// Layers reads arrays of the given shapes as matrices, and shares them out between the players, who have
// nx and ny variables. A bias that follows its in×out weights becomes their last row.
func Layers(shapes [][]int, nx, ny int) (layers [2][]Layer, err error) {
	left, p := [2]int{nx, ny}, 0
	misfit := fmt.Errorf("the game's Shapes are %v; they must add up to x's %d variables, and then to y's %d", shapes, nx, ny)
	for _, shape := range shapes {
		if left[0] == 0 {
			p = 1
		}
		size := 1
		for _, length := range shape {
			if length < 1 || length > left[p]/size {
				return layers, misfit
			}
			size *= length
		}
		left[p] -= size
		layers[p] = appendArray(layers[p], shape, size)
	}
	if left != [2]int{} {
		return layers, misfit
	}
	return layers, nil
}

func appendArray(layers []Layer, shape []int, size int) []Layer {
	l := Layer{1, size}
	if len(shape) > 1 {
		l = Layer{shape[0], size / shape[0]}
	}
	if last := len(layers) - 1; last >= 0 && l.rows == 1 && layers[last].cols == l.cols {
		layers[last].rows++
		return layers
	}
	return append(layers, l)
}
