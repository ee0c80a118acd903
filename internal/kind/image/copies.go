package image

import (
	"hash/maphash"
	"slices"
)

// A copy is nearer to one training image than copyRatio times the distance to the farthest of so many neighbours.
// A new image has several that are about as near as the nearest, even if it is blurred.
const (
	copyNeighbours = 10
	copyRatio      = 0.4
)

// thumbnails averages the listed images down to at most 16 pixels a side. That hides the grain by which a copy differs from its original.
func (a *album) thumbnails(indices []int) points {
	by := (max(a.height, a.width) + 15) / 16
	small := shape{a.channels, (a.height + by - 1) / by, (a.width + by - 1) / by}
	p, share := points{small.size(), make([]float32, len(indices)*small.size())}, 1/float32(255*by*by)
	columns := make([]int, a.width)
	for x := range columns {
		columns[x] = x / by
	}
	for i, index := range indices {
		for row := range a.channels * a.height {
			sums := p.values[i*p.width+(row/a.height*small.height+row%a.height/by)*small.width:]
			for x, value := range a.at(index)[row*a.width:][:a.width] {
				sums[columns[x]] += share * float32(value)
			}
		}
	}
	return p
}

// distinct lists the first of each set of equal images.
func (a *album) distinct() (indices []int) {
	seen, seed := map[uint64]bool{}, maphash.MakeSeed()
	for i := range a.count() {
		if sum := maphash.Bytes(seed, a.at(i)); !seen[sum] {
			seen[sum], indices = true, append(indices, i)
		}
	}
	return indices
}

// neighbours returns the training images nearest to each of the others. One more than copyNeighbours leaves room for an image itself.
func (d *dataset) neighbours(others *album) []nearest {
	const atOnce = 512
	near, all := make([]nearest, others.count()), make([]int, others.count())
	for i := range near {
		near[i], all[i] = make(nearest, 0, copyNeighbours+1), i
	}
	queries, first := others.thumbnails(all), 0
	for part := range slices.Chunk(d.originals, atOnce) {
		queries.eachDistances(d.thumbnails(part), func(i int, distances []float32) { near[i] = near[i].offer(distances, first) })
		first += len(part)
	}
	for _, list := range near {
		for k := range list {
			list[k].index = d.originals[list[k].index]
		}
	}
	return near
}

// copies returns the share of the images that copy a training image, leaving out so many of the nearest.
func (d *dataset) copies(images *album, leftOut int) float64 {
	count := 0
	for _, near := range d.neighbours(images) {
		near = near[leftOut:min(len(near), leftOut+copyNeighbours)]
		if len(near) > 0 && near[0].distance <= copyRatio*copyRatio*near[len(near)-1].distance {
			count++
		}
	}
	return float64(count) / float64(images.count())
}
