package image

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// points are the rows of a matrix.
type points struct {
	width  int
	values []float32
}

func (p points) count() int { return len(p.values) / p.width }

func (p points) part(from, count int) points {
	return points{p.width, p.values[from*p.width : min(len(p.values), (from+count)*p.width)]}
}

// blocks cuts the points into equal parts of the given size, and drops the rest. Fewer points than that make one part.
func (p points) blocks(size int) (blocks []points) {
	for i := range max(1, p.count()/size) {
		blocks = append(blocks, p.part(i*size, size))
	}
	return blocks
}

func (p points) squaredNorms() (norms []float32) {
	for row := range slices.Chunk(p.values, p.width) {
		norms = append(norms, float32(simd.Best32().Dot(row, row)))
	}
	return norms
}

// eachDistances hands use the squared distances from each of p to all of others.
func (p points) eachDistances(others points, use func(i int, distances []float32)) {
	const block = 48
	own, theirs, n := p.squaredNorms(), others.squaredNorms(), others.count()
	byColumn, products := make([]float32, len(others.values)), make([]float32, block*n)
	simd.Best32().Transpose(byColumn, others.values, n, p.width)
	for i := range p.count() {
		if i%block == 0 {
			rows := p.part(i, block)
			simd.Best32().Product(products, rows.values, byColumn, simd.Shape{M: rows.count(), N: n, K: p.width}, false)
		}
		distances := products[i%block*n:][:n]
		for j, product := range distances {
			distances[j] = own[i] + theirs[j] - 2*product
		}
		use(i, distances)
	}
}

// neighbour is a point, and the square of its distance.
type neighbour struct {
	index    int
	distance float32
}

// nearest is some neighbours, the nearest first. Its capacity is the number to keep.
type nearest []neighbour

// offer takes in points that count from first.
func (n nearest) offer(distances []float32, first int) nearest {
	for j, distance := range distances {
		if len(n) == cap(n) && distance >= n[len(n)-1].distance {
			continue
		}
		n = n[:min(len(n)+1, cap(n))]
		at := len(n) - 1
		for ; at > 0 && n[at-1].distance > distance; at-- {
			n[at] = n[at-1]
		}
		n[at] = neighbour{first + j, distance}
	}
	return n
}

// cloud is points, each with the squared distance to its third neighbour.
type cloud struct {
	points
	radii []float32
}

func newCloud(p points) cloud {
	const neighbours = 3
	c, near := cloud{points: p}, make(nearest, 0, 1+neighbours)
	p.eachDistances(p, func(_ int, distances []float32) {
		c.radii = append(c.radii, near.offer(distances, 0)[neighbours].distance)
	})
	return c
}

// overlap returns the share of other that lies within a radius of real, and the share of real within one of other (Kynkäänniemi et al., 2019).
func overlap(real, other cloud) (precision, recall float64) {
	recalled := make([]float64, real.count())
	other.eachDistances(real.points, func(i int, distances []float32) {
		inside := 0.0
		for j, distance := range distances {
			if distance <= real.radii[j] {
				inside = 1
			}
			if distance <= other.radii[i] {
				recalled[j] = 1
			}
		}
		precision += inside
	})
	return precision / float64(other.count()), floats.Sum(recalled) / float64(real.count())
}
