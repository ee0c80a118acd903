package optim

import (
	"errors"
	"fmt"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// Shaped is a Game whose z is a row of arrays, such as the weights of nets. The scaler "soap" needs one.
type Shaped interface {
	Game
	// Shapes returns the shape of each array, in the order of z. Each is stored row-major, and belongs to one player.
	Shapes() [][]int
}

// layer is a run of z that is read as a row-major matrix.
type layer struct{ rows, cols int }

// layersOf returns each player's arrays as matrices. A bias that follows its in×out weights becomes their last row.
func layersOf(g Game) (layers [2][]layer, err error) {
	shaped, ok := g.(Shaped)
	if !ok {
		return layers, errors.New(`the scaler "soap" needs the shapes of the weights; give the game a method Shapes (see Shaped), or use "rmsprop"`)
	}
	nx, ny := g.Dims()
	left, p := [2]int{nx, ny}, field.X
	misfit := fmt.Errorf("the game's Shapes are %v; they must add up to x's %d variables, and then to y's %d", shaped.Shapes(), nx, ny)
	for _, shape := range shaped.Shapes() {
		if left[field.X] == 0 {
			p = field.Y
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

func appendArray(layers []layer, shape []int, size int) []layer {
	l := layer{1, size}
	if len(shape) > 1 {
		l = layer{shape[0], size / shape[0]}
	}
	if last := len(layers) - 1; last >= 0 && l.rows == 1 && layers[last].cols == l.cols {
		layers[last].rows++
		return layers
	}
	return append(layers, l)
}
