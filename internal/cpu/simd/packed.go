package simd

// A wide convolution reads many channels that lie a round number of bytes apart, so they compete for the same sets of the
// cache, and the CPU can't foresee them. It first copies its operands to the order in which it reads them.

// repaysPacking reports whether the convolution is wide, and its vectors whole.
func (s *Stencil) repaysPacking() bool {
	const leastWeights = 1 << 11
	return s.Samples%s.lanes == 0 && s.In.Channels%s.lanes == 0 && s.In.Channels*s.Out.Channels >= leastWeights && min(s.In.Pixels, s.Out.Pixels) > 1
}

// Work returns the length of the work array that the kernels need.
func (s *Stencil) Work() int {
	if !s.isPacked {
		return 0
	}
	return max(s.size(s.In), s.size(s.Out)) + s.In.Channels*s.Out.Channels*s.Taps
}

func (s *Stencil) size(i Images) int { return i.Channels * i.Pixels * s.Samples }

// packedTerms is for weights that are taps×channels in each row, and a source that is pixels×channels×samples.
func (s *Stencil) packedTerms(pattern []pair, source Images) (terms []pair) {
	for _, p := range pattern {
		for channel := range source.Channels {
			terms = append(terms, pair{p[0]*source.Channels + channel, (p[1]*source.Channels + channel) * s.Samples})
		}
	}
	return terms
}

func (s *Stencil) packedVectors(pixels []pair, source Images) [][]pair {
	byWidth := make([][]pair, s.lanes+1)
	for _, p := range pixels {
		for at := 0; at < s.Samples; at += s.lanes {
			byWidth[s.lanes] = append(byWidth[s.lanes], pair{p[0]*s.Samples + at, p[1]*source.Channels*s.Samples + at})
		}
	}
	return byWidth
}

func (k *Kernels[T]) convolvePacked(out, filter, in, bias, work []T, s *Stencil, add bool) {
	row := s.In.Channels * s.Taps
	for at := 0; at < s.Out.Channels*row; at += row {
		k.Transpose(work[at:], filter[at:], s.In.Channels, s.Taps)
	}
	k.runPacked(s.forth, out, in, bias, work, s.Out, s.In, s, add)
}

func (k *Kernels[T]) convolveBackPacked(in, filter, out, bias, work []T, s *Stencil, add bool) {
	k.Transpose(work, filter, s.Out.Channels, s.In.Channels*s.Taps)
	k.runPacked(s.back, in, out, bias, work, s.In, s.Out, s, add)
}

// runPacked finds the weights at the start of work. It takes some channels of the result at a time, so that theirs stay in the second cache.
func (k *Kernels[T]) runPacked(tiles []stencilTile, result, source, bias, work []T, to, from Images, s *Stencil, add bool) {
	weightsRow, resultRow := s.Taps*from.Channels, to.Pixels*s.Samples
	byPixel := work[to.Channels*weightsRow:][:s.size(from)]
	for channel := range from.Channels {
		for pixel := range from.Pixels {
			copy(byPixel[(pixel*from.Channels+channel)*s.Samples:][:s.Samples], source[(channel*from.Pixels+pixel)*s.Samples:])
		}
	}
	for row, rows := 0, 0; row < to.Channels; row += rows {
		rows = rowsAtOnce(to.Channels - row)
		biases := firstIf(bias, bias[min(row, len(bias)):], rows)
		k.runTiles(tiles, &result[row*resultRow], &work[row*weightsRow], &byPixel[0], biases, rows, weightsRow, resultRow, add)
	}
}

// rowsAtOnce is a few of the kernel's tallest tiles, or all the rows that are left.
func rowsAtOnce(left int) int {
	const usual = 24
	if left < usual+usual/2 {
		return left
	}
	return usual
}

// sumsColumns returns how many vectors of the input's channels a tile of correlatePacked has.
func (s *Stencil) sumsColumns() int {
	if s.In.Channels%(s.tileColumns*s.lanes) == 0 {
		return s.tileColumns
	}
	return 1
}

// packedSums lists each tap's terms: a number of the output, and the channels of the input that it meets.
func (s *Stencil) packedSums(byTap [][]pair) (sums [][]pair) {
	for _, pixels := range byTap {
		var terms []pair
		for _, p := range pixels {
			for sample := range s.Samples {
				terms = append(terms, pair{p[0]*s.Samples + sample, (p[1]*s.Samples + sample) * s.sumsColumns() * s.lanes})
			}
		}
		sums = append(sums, terms)
	}
	for column := range s.sumsColumns() {
		s.channelVectors = append(s.channelVectors, pair{column * s.lanes, column * s.lanes})
	}
	return sums
}

// correlatePacked has the input's channels in its vectors, so it needs no sums across a vector.
func (k *Kernels[T]) correlatePacked(byTap, in, out, work []T, s *Stencil) {
	m, n, width := s.Out.Channels, s.In.Channels, s.sumsColumns()*s.lanes
	inRow, outRow := s.In.Pixels*s.Samples, s.Out.Pixels*s.Samples
	for at := 0; at < n*inRow; at += width * inRow {
		k.Transpose(work[at:], in[at:], width, inRow)
	}
	for row, rows := 0, 0; row < m; row += rows {
		rows = rowsAtOnce(m - row)
		for channel := 0; channel < n; channel += width {
			for tap, terms := range s.sums {
				c := &byTap[(tap*m+row)*n+channel]
				k.stencil(c, &out[row*outRow], &work[channel*inRow], nil, firstPair(terms), &s.channelVectors[0], rows, len(s.channelVectors), len(terms), outRow, n, s.lanes, 0)
			}
		}
	}
}
