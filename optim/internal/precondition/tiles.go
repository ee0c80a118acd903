package precondition

// tile is some rows of a layer, which have an eigenbasis of their own.
type tile struct {
	Layer
	// mixesRows says that its left side is rotated. Its rows are cut into stretches of a length that share the axes of the right side. A stretch of 1 has none.
	mixesRows bool
	stretch   int
}

// byStretch views a layer with a row for each stretch.
func (l Layer) byStretch(length int) Layer { return Layer{rows: l.size() / length, cols: length} }

// tiles cuts up a layer so that a rotation costs each weight about as much as a small batch does, however wide the layer.
// A large layer is rotated on the side of its inputs, whose common mean swamps all else. Its outputs are rotated too if they are few,
// since their gradients are then much alike, and where that costs little: in a filter, and in a layer with a small share of all the player's weights.
// The elements of a lone array have meanings of their own, and turned, all would share the speed of the one axis along which they travel.
func (l Layer) tiles(rotated bool, all int) (tiles []tile) {
	const bothSides, mostRows, shortestStretch, largest, largestLone = 140, 65, 16, 1 << 15, 8
	if !rotated || l.lone && l.size() > largestLone {
		return []tile{{l, false, 1}}
	}
	if l.rows+l.cols <= bothSides && l.cols > longestSide {
		return []tile{{l, true, 1}}
	} else if l.rows+l.cols <= bothSides {
		return []tile{{l, l.rows <= longestSide, l.cols}}
	}
	mixesRows, stretch, most, fewOutputs := true, 1, mostRows, mostRows
	if l.size() <= all/10 {
		fewOutputs = longestSide
	}
	switch {
	case l.rowPerOutput:
		if stretch = l.stretch(); stretch < min(l.cols, shortestStretch) {
			return []tile{{l, false, 1}}
		}
		if mixesRows = l.taps > 1 || l.rows <= fewOutputs; !mixesRows {
			l, most = l.byStretch(stretch), largest/stretch
		}
	case l.cols <= fewOutputs:
		stretch = l.cols
	}
	count := (l.rows + most - 1) / most
	for i := range count {
		tiles = append(tiles, tile{Layer{rows: l.rows*(i+1)/count - l.rows*i/count, cols: l.cols}, mixesRows, stretch})
	}
	return tiles
}

// stretch returns the longest that a row can be cut into evenly, and in a filter between whole channels. It is 0 if there is none.
func (l Layer) stretch() int {
	unit, longest := 1, longestSide
	if l.taps > 1 {
		unit, longest = l.taps, longestFilterSide
	}
	length := min(l.cols, longest) / unit * unit
	for length > 0 && l.cols%length != 0 {
		length -= unit
	}
	return length
}

// width is the layer's fan-in, but at least a tenth of both sides together, in case it is stored the other way round.
// It is 0 for a lone array.
func (l Layer) width() float64 {
	if l.lone {
		return 0
	}
	fanIn := l.rows
	if l.isTransposed {
		fanIn *= l.taps
	} else if l.rowPerOutput {
		fanIn = l.cols
	}
	return max(float64(fanIn), float64(l.rows+l.cols)/10)
}
