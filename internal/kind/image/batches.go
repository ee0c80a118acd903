package image

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/rng"
)

// batches is a nets.Labelled. A batch of b images takes one from each of b equal stretches of the order,
// which is by class and then by brightness. That is unbiased, and gives every class its share.
type batches struct {
	*album
	order  []int
	stream rng.Stream
}

func newBatches(a *album, seed uint64) *batches {
	b, keys := &batches{album: a, stream: rng.New(seed, rng.Batches)}, make([]int64, a.count())
	for i := range keys {
		if a.labels != nil {
			keys[i] = int64(a.labels[i]) << 32
		}
		for _, value := range a.at(i) {
			keys[i] += int64(value)
		}
		b.order = append(b.order, i)
	}
	slices.SortFunc(b.order, func(i, j int) int { return cmp.Or(cmp.Compare(keys[i], keys[j]), i-j) })
	return b
}

func (b *batches) Dim() int { return b.size() }

// next returns the image for a row of a batch of so many rows.
func (b *batches) next(row, rows int) int {
	return b.order[min(len(b.order)-1, int((float64(row)+b.stream.Float64())*float64(len(b.order))/float64(rows)))]
}

func (b *batches) Batch(dst []float64, step, slot int) error {
	size := b.size()
	if len(dst)%size != 0 {
		return fmt.Errorf("a batch of %d numbers is no whole number of images of %d", len(dst), size)
	}
	b.stream.Seek(step, slot)
	for row := range len(dst) / size {
		for j, value := range b.at(b.next(row, len(dst)/size)) {
			dst[row*size+j] = toUnits(value)
		}
	}
	return nil
}

func (b *batches) Labels(dst []int, step, slot int) {
	b.stream.Seek(step, slot)
	for row := range dst {
		dst[row] = b.labels[b.next(row, len(dst))]
	}
}
