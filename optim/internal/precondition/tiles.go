package precondition

// tile is a stretch of a layer that has an eigenbasis of its own, and says which of its sides are rotated.
type tile struct {
	Layer
	left, right bool
}

// tiles cuts up a layer so that a rotation costs each weight about as much as a small batch does, however wide the layer.
// A large layer is rotated only on the side of its inputs, whose common mean swamps all else. To rotate only its outputs is far worse than nothing.
// The elements of a lone array have meanings of their own, and turned, all would share the speed of the one axis along which they travel.
func (l Layer) tiles(rotated bool) (tiles []tile) {
	const bothSides, longestRotated, shortestRotated, largest, largestLone = 140, 65, 16, 1 << 15, 8
	if !rotated || l.lone && l.size() > largestLone {
		return []tile{{Layer: l}}
	}
	if l.rows+l.cols <= bothSides {
		return []tile{{l, true, true}}
	}
	rows, cols, most := l.rows, l.cols, longestRotated
	if l.rowPerOutput {
		// Stretches of a row share one basis. They must be equally long.
		for cols = min(l.cols, longestSide); l.cols%cols != 0; {
			cols--
		}
		if cols < min(l.cols, shortestRotated) {
			return []tile{{Layer: l}}
		}
		rows, most = l.size()/cols, largest/cols
	}
	count := (rows + most - 1) / most
	for i := range count {
		tiles = append(tiles, tile{Layer{rows: rows*(i+1)/count - rows*i/count, cols: cols}, !l.rowPerOutput, l.rowPerOutput})
	}
	return tiles
}

// width is the layer's fan-in, but at least a tenth of both sides together, in case it is stored the other way round.
// It is 0 for a lone array.
func (l Layer) width() float64 {
	if l.lone {
		return 0
	}
	fanIn := l.rows
	if l.rowPerOutput {
		fanIn = l.cols
	}
	return max(float64(fanIn), float64(l.rows+l.cols)/10)
}
