package simd

// A wide convolution reads many channels that lie a round number of bytes apart, so they compete for the same sets of the
// cache, and the CPU can't foresee them. It first copies its operands to the order in which it reads them.
// On the way it forms the combinations of a factoring.

// mixRows is the number of rows that the kernel mix works on.
const mixRows = 8

// repaysPacking reports whether the convolution is wide, and its vectors whole.
func (s *Stencil) repaysPacking() bool {
	const leastWeights = 1 << 11
	unit := max(s.lanes, mixRows)
	return s.Samples%unit == 0 && s.In.Channels%unit == 0 && s.Out.Channels%unit == 0 &&
		s.In.Channels*s.Out.Channels >= leastWeights && min(s.In.Pixels, s.Out.Pixels) > 1 && len(s.Links) > 0
}

// mixing is a table for the kernel mix. For each vector of the result it has a pair of its offset and its number of terms,
// and then for each term a pair of its offset and 1 if it is subtracted.
type mixing struct {
	table []pair
	// The rows of the result are resultRow apart, and those of the source sourceRow.
	resultRow, sourceRow int
}

// newMixing combines stretches of a length, which lie so far apart in the result and in the source.
func (s *Stencil) newMixing(c combinations, length, resultStride, sourceStride, resultRow, sourceRow int) mixing {
	m := mixing{resultRow: resultRow, sourceRow: sourceRow}
	for i, row := range c {
		for at := 0; at < length; at += s.lanes {
			m.table = append(m.table, pair{i*resultStride + at, len(row)})
			for _, x := range row {
				m.table = append(m.table, pair{x.Index*sourceStride + at, flag(x.Negative)})
			}
		}
	}
	return m
}

// mixAll applies m to so many rows, and adds a bias for each unless that is nil.
func (k *Kernels[T]) mixAll(result, source, bias []T, m *mixing, rows int, add bool) {
	for row := 0; row < rows; row += mixRows {
		biases := firstIf(bias, bias[min(row, len(bias)):], mixRows)
		k.mix(&result[row*m.resultRow], &source[row*m.sourceRow], biases, &m.table[0], len(m.table), m.resultRow, m.sourceRow, flag(add))
	}
}

// packing is the plan of a wide convolution.
type packing struct {
	forth, back packedWay
	// Correlating has the input's channels in its vectors, so it needs no sums across a vector. A tile has these vectors.
	channelVectors []pair
	// sums lists each tap's terms: a number of the output, and the channels of the input that it meets.
	sums                [][]pair
	ofIn, ofOut, toTaps mixing
	inPixels            int
	// The work array has three parts, of these lengths.
	parts [3]int
}

// packedWay takes the input to the output, or back. Its weights are taps×channels in each row, and its source pixels×channels×samples.
type packedWay struct {
	from, to                     Images
	tiles                        []stencilTile
	ofSource, ofFilter, toResult mixing
}

func (s *Stencil) newPacking() *packing {
	f, p := s.cheapestFactoring(), new(packing)
	p.forth, p.back = s.newPackedWay(f.links, f.taps, s.In, s.Out, f.in, f.out), s.newPackedWay(reversed(f.links), f.taps, s.Out, s.In, f.out, f.in)

	columns := 1
	if s.In.Channels%(s.tileColumns*s.lanes) == 0 {
		columns = s.tileColumns
	}
	for column := range columns {
		p.channelVectors = append(p.channelVectors, pair{column * s.lanes, column * s.lanes})
	}
	pixel, n := s.Samples*columns*s.lanes, s.In.Channels
	p.sums, p.inPixels = make([][]pair, len(f.taps)), len(f.in)
	for _, l := range f.links {
		for sample := range s.Samples {
			p.sums[l.Tap] = append(p.sums[l.Tap], pair{l.Out*s.Samples + sample, l.In*pixel + sample*columns*s.lanes})
		}
	}
	p.ofIn = s.newMixing(f.in, pixel/mixRows, pixel, pixel, pixel/mixRows, pixel/mixRows)
	p.ofOut = s.newMixing(f.out, s.Samples, s.Samples, s.Samples, s.apart(len(f.out)*s.Samples), s.Out.Pixels*s.Samples)
	p.toTaps = s.newMixing(f.taps.transposed(s.Taps), n, s.Out.Channels*n, n, n, p.forth.ofFilter.resultRow)

	widest := max(n, s.Out.Channels)
	p.parts = [...]int{
		max(len(f.in)*s.apart(n*s.Samples), len(f.out)*s.apart(s.Out.Channels*s.Samples)),
		mostRows * s.apart(len(f.taps)*widest),
		max(mostRows*s.apart(max(len(f.in), len(f.out))*s.Samples), s.In.Pixels*pixel, mixRows*s.Taps*widest),
	}
	return p
}

// apart returns a distance between rows of a length, such that they use different sets of the cache.
func (s *Stencil) apart(length int) int { return length + 16 }

func (s *Stencil) newPackedWay(links []Link, taps combinations, from, to Images, sources, results combinations) packedWay {
	pixel := s.apart(from.Channels * s.Samples)
	w := packedWay{
		from: from, to: to,
		ofSource: s.newMixing(sources, s.Samples, pixel, s.Samples, s.Samples, from.Pixels*s.Samples),
		ofFilter: s.newMixing(taps, from.Channels, from.Channels, from.Channels, s.apart(len(taps)*from.Channels), s.Taps*from.Channels),
		toResult: s.newMixing(results.transposed(to.Pixels), s.Samples, s.Samples, s.Samples, to.Pixels*s.Samples, s.apart(len(results)*s.Samples)),
	}
	// The pixels of a class have the same weights, which then stay in the cache.
	for _, c := range classesOf(links, len(results)) {
		var terms, columns []pair
		for _, p := range c.pattern {
			for channel := range from.Channels {
				terms = append(terms, pair{p[0]*from.Channels + channel, p[1]*pixel + channel*s.Samples})
			}
		}
		for _, p := range c.pixels {
			for at := 0; at < s.Samples; at += s.lanes {
				columns = append(columns, pair{p[0]*s.Samples + at, p[1]*pixel + at})
			}
		}
		w.tiles = s.appendTiles(w.tiles, terms, columns, s.lanes)
	}
	return w
}

// partsOf returns the parts of a work array: for all of a source, for some rows of the weights, and for those of a result.
func partsOf[T Float](work []T, s *Stencil) (source, weights, result []T) {
	n := s.packing.parts
	work = work[:s.Work()]
	return work[:n[0]], work[n[0]:][:n[1]], work[n[0]+n[1]:][:n[2]]
}

const usualRows, mostRows = 24, 32

// rowsAtOnce is a few of the kernel's tallest tiles, or all the rows that are left.
func rowsAtOnce(left int) int {
	if left <= mostRows {
		return left
	}
	return usualRows
}

func (k *Kernels[T]) convolvePacked(out, filter, in, bias, work []T, s *Stencil, add bool) {
	k.runPacked(&s.packing.forth, out, filter, in, bias, work, s, add)
}

func (k *Kernels[T]) convolveBackPacked(in, filter, out, bias, work []T, s *Stencil, add bool) {
	turned := work[s.Work()-s.In.Channels*s.Out.Channels*s.Taps:]
	k.Transpose(turned, filter, s.Out.Channels, s.In.Channels*s.Taps)
	k.runPacked(&s.packing.back, in, turned, out, bias, work, s, add)
}

// runPacked takes some channels of the result at a time, so that their weights stay in the second cache.
func (k *Kernels[T]) runPacked(w *packedWay, result, filter, source, bias, work []T, s *Stencil, add bool) {
	sources, weights, results := partsOf(work, s)
	k.mixAll(sources, source, nil, &w.ofSource, w.from.Channels, false)
	for row, rows, length := 0, 0, w.ofFilter.sourceRow; row < w.to.Channels; row += rows {
		rows = rowsAtOnce(w.to.Channels - row)
		for i := 0; i < rows; i += mixRows {
			byTap := filter[(row+i)*length:]
			if w == &s.packing.forth {
				for at := 0; at < mixRows*length; at += length {
					k.Transpose(results[at:], byTap[at:], w.from.Channels, s.Taps)
				}
				byTap = results
			}
			k.mixAll(weights[i*w.ofFilter.resultRow:], byTap, nil, &w.ofFilter, mixRows, false)
		}
		k.runTiles(w.tiles, &results[0], &weights[0], &sources[0], nil, rows, w.ofFilter.resultRow, w.toResult.sourceRow, false)
		k.mixAll(result[row*w.toResult.resultRow:], results, bias[min(row, len(bias)):], &w.toResult, rows, add)
	}
}

func (k *Kernels[T]) correlatePacked(byTap, in, out, work []T, s *Stencil) {
	p, m, n := s.packing, s.Out.Channels, s.In.Channels
	sources, weights, results := partsOf(work, s)
	width, inRow := len(p.channelVectors)*s.lanes, s.In.Pixels*s.Samples
	perChannel := p.inPixels * s.Samples
	for channel := 0; channel < n; channel += width {
		k.Transpose(results, in[channel*inRow:], width, inRow)
		k.mixAll(sources[channel*perChannel:], results, nil, &p.ofIn, mixRows, false)
	}
	for row, rows := 0, 0; row < m; row += rows {
		rows = rowsAtOnce(m - row)
		k.mixAll(results, out[row*p.ofOut.sourceRow:], nil, &p.ofOut, rows, false)
		for channel := 0; channel < n; channel += width {
			for tap, terms := range p.sums {
				k.stencil(&weights[tap*n+channel], &results[0], &sources[channel*perChannel], nil, firstPair(terms), &p.channelVectors[0],
					rows, len(p.channelVectors), len(terms), p.ofOut.resultRow, p.toTaps.sourceRow, s.lanes, 0)
			}
		}
		k.mixAll(byTap[row*n:], weights, nil, &p.toTaps, rows, false)
	}
}
