package precondition

import "fmt"

// Layer is a run of a vector that is read as a row-major matrix.
type Layer struct {
	rows, cols int
	// rowPerOutput means that the layer's inputs lie along each row, as in a convolution's filters. Otherwise each input has a row.
	rowPerOutput bool
	// taps counts those of a filter, and is otherwise 0. isTransposed says that the filter has a row for each input after all, as a ConvTranspose's does.
	taps         int
	isTransposed bool
	// lone means that the layer is no part of a net, as multipliers or a perturbation are not.
	lone bool
}

func (l Layer) size() int { return l.rows * l.cols }

// Layers reads arrays of the given shapes as matrices, and shares them out between the players, who have
// nx and ny variables. A bias that follows its in×out weights becomes their last row.
func Layers(shapes [][]int, nx, ny int) (layers [2][]Layer, err error) {
	left, p := [2]int{nx, ny}, 0
	misfit := fmt.Errorf("the game's Shapes are %v; they must add up to x's %d variables, and then to y's %d", shapes, nx, ny)
	var own [2][][]int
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
		own[p] = append(own[p], shape)
	}
	if left != [2]int{} {
		return layers, misfit
	}
	for p, shapes := range own {
		outputsFirst := storesOutputsFirst(shapes)
		for i, shape := range shapes {
			l := matrixOf(shape)
			l.lone = isLone(shapes, i)
			l.rowPerOutput = len(shape) > 2 || outputsFirst
			if len(shape) > 2 && l.rows > 1 {
				l.taps, l.isTransposed = l.cols/shape[1], isTransposedFilter(shapes, i)
			}
			layers[p] = appendLayer(layers[p], l)
		}
	}
	return layers, nil
}

func matrixOf(shape []int) Layer {
	l := Layer{rows: 1, cols: 1}
	for axis, length := range shape {
		if axis == 0 && len(shape) > 1 {
			l.rows = length
		} else {
			l.cols *= length
		}
	}
	return l
}

func appendLayer(layers []Layer, l Layer) []Layer {
	if last := len(layers) - 1; last >= 0 && l.rows == 1 && layers[last].cols == l.cols && layers[last].taps == 0 {
		layers[last].rows++
		layers[last].lone = layers[last].lone && l.lone
		return layers
	}
	return append(layers, l)
}

// storesOutputsFirst reports whether a net's matrices are out×in, for W·x, and not in×out. Each matrix votes
// by the side that fits the array after it, which is a bias or the next matrix.
func storesOutputsFirst(shapes [][]int) bool {
	votes := 0
	for i := 1; i < len(shapes); i++ {
		l, next := matrixOf(shapes[i-1]), matrixOf(shapes[i])
		if len(shapes[i-1]) != 2 || min(l.rows, l.cols) == 1 {
			continue
		}
		isVector := min(next.rows, next.cols) == 1
		if l.rows == next.cols || isVector && l.rows == next.size() {
			votes++
		}
		if l.cols == next.rows || isVector && l.cols == next.size() {
			votes--
		}
	}
	return votes > 0
}

// isTransposedFilter reports whether filter i has its outputs on its second axis. The array after it has them, as its bias or as the next filter's inputs.
func isTransposedFilter(shapes [][]int, i int) bool {
	if i+1 == len(shapes) {
		return false
	}
	own, next := shapes[i], matrixOf(shapes[i+1])
	return next.size() == own[1] && own[0] != own[1] || next.rows == own[1] && next.rows > 1 && len(shapes[i+1]) > 2 && shapes[i+1][1] != own[0]
}

// isLone reports whether array i is no filter, and fits no other of its player's.
func isLone(shapes [][]int, i int) bool {
	for j, other := range shapes {
		if j != i && fit(matrixOf(shapes[i]), matrixOf(other)) {
			return false
		}
	}
	return len(shapes[i]) <= 2
}

// fit reports whether two arrays share a side, as a matrix does with its bias and with the next. Two like vectors only lie side by side.
func fit(a, b Layer) bool {
	if a == b && min(a.rows, a.cols) == 1 {
		return false
	}
	shared := func(side int) bool { return side > 1 && (side == b.rows || side == b.cols) }
	return shared(a.rows) || shared(a.cols)
}
