package fidelity

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// The classifier is gradient-boosted trees on histograms, grown best leaf first (Friedman, 2001; Ke et al., 2017).
// These are the defaults of scikit-learn's HistGradientBoostingClassifier, at 60 trees.
const (
	trees        = 60
	mostLeaves   = 31
	smallestLeaf = 20
	learningRate = 0.1
	mostBins     = 255
	// mostSplitColumns bounds the time on a wide table: each tree sees a random few of its columns.
	mostSplitColumns = 100
)

// binned holds a column as the numbers of its quantile bins.
type binned struct {
	bins  []uint8
	count int
}

// bin takes its edges from the first so many values, which are those that the trees are fitted on.
func bin(values []float64, fitted int) binned {
	sorted := slices.Sorted(slices.Values(values[:fitted]))
	edges := slices.Compact(slices.Clone(sorted))
	if len(edges) > mostBins {
		edges = edges[:mostBins]
		for i := range edges {
			edges[i] = sorted[(i+1)*fitted/mostBins-1]
		}
		edges = slices.Compact(edges)
	}
	b := binned{make([]uint8, len(values)), len(edges)}
	for i, x := range values {
		b.bins[i] = uint8(min(sort.SearchFloat64s(edges, x), len(edges)-1))
	}
	return b
}

// sums are over some rows, of the loss's first and second derivatives.
type sums struct {
	gradient, hessian float64
	rows              int
}

func (s sums) plus(t sums) sums {
	return sums{s.gradient + t.gradient, s.hessian + t.hessian, s.rows + t.rows}
}
func (s sums) minus(t sums) sums {
	return sums{s.gradient - t.gradient, s.hessian - t.hessian, s.rows - t.rows}
}

// newton is the value that a leaf with these rows adds to their logits.
func (s sums) newton() float64 { return -s.gradient / (s.hessian + 1e-3) }
func (s sums) gain() float64   { return -s.gradient * s.newton() }

type leaf struct {
	// fitted and unseen are the rows that reach it.
	fitted, unseen []int
	total          sums
	histograms     [][]sums
	// parent is the column whose split made it, or −1.
	parent int
	// Its best split sends the bins up to edge of a column to one side.
	column int
	edge   uint8
	gain   float64
}

// booster learns which of its first rows are real, and gives a logit for the others too.
type booster struct {
	columns []binned
	real    []bool
	logits  []float64
	slopes  []sums
	// gains adds up, for two columns in order, the gain of a split on one right after a split on the other. A root's split counts for its column twice.
	gains map[[2]int]float64
}

// boost fits the rows that real has labels for.
func boost(columns []binned, real []bool, random *rand.Rand) *booster {
	b := &booster{columns: columns, real: real, logits: make([]float64, len(columns[0].bins)), slopes: make([]sums, len(real)), gains: map[[2]int]float64{}}
	rows := make([]int, len(b.logits))
	for range trees {
		for i := range rows {
			rows[i] = i
		}
		root := &leaf{fitted: rows[:len(real)], unseen: rows[len(real):], parent: -1}
		for i, isReal := range real {
			chance := 1 / (1 + math.Exp(-b.logits[i]))
			b.slopes[i] = sums{chance, chance * (1 - chance), 1}
			if isReal {
				b.slopes[i].gradient--
			}
		}
		b.grow(root, random.Perm(len(columns))[:min(len(columns), mostSplitColumns)])
	}
	return b
}

// grow adds one tree on the chosen columns to the logits.
func (b *booster) grow(root *leaf, chosen []int) {
	b.tally(root, chosen)
	root.findSplit(chosen)
	leaves := []*leaf{root}
	for len(leaves) < mostLeaves {
		best := slices.MaxFunc(leaves, func(a, b *leaf) int { return cmp.Compare(a.gain, b.gain) })
		if best.gain <= 0 {
			break
		}
		other := best.parent
		if other < 0 {
			other = best.column
		}
		b.gains[[2]int{min(other, best.column), max(other, best.column)}] += best.gain
		leaves = append(leaves, b.split(best, chosen))
	}
	for _, l := range leaves {
		for _, i := range slices.Concat(l.fitted, l.unseen) {
			b.logits[i] += learningRate * l.total.newton()
		}
	}
}

// split moves the smaller side of l to a new leaf. Only that side is tallied, and the other is what remains.
func (b *booster) split(l *leaf, chosen []int) *leaf {
	small := &leaf{parent: l.column}
	l.parent = l.column
	small.fitted, l.fitted = partition(l.fitted, b.columns[l.column].bins, l.edge)
	small.unseen, l.unseen = partition(l.unseen, b.columns[l.column].bins, l.edge)
	if len(small.fitted) > len(l.fitted) {
		small.fitted, l.fitted, small.unseen, l.unseen = l.fitted, small.fitted, l.unseen, small.unseen
	}
	b.tally(small, chosen)
	l.total = l.total.minus(small.total)
	for k, histogram := range small.histograms {
		for bin, s := range histogram {
			l.histograms[k][bin] = l.histograms[k][bin].minus(s)
		}
	}
	l.findSplit(chosen)
	small.findSplit(chosen)
	return small
}

func partition(rows []int, bins []uint8, edge uint8) (low, high []int) {
	n := 0
	for k, i := range rows {
		if bins[i] <= edge {
			rows[k], rows[n] = rows[n], i
			n++
		}
	}
	return rows[:n], rows[n:]
}

func (b *booster) tally(l *leaf, chosen []int) {
	for _, i := range l.fitted {
		l.total = l.total.plus(b.slopes[i])
	}
	for _, j := range chosen {
		histogram, bins := make([]sums, b.columns[j].count), b.columns[j].bins
		for _, i := range l.fitted {
			histogram[bins[i]] = histogram[bins[i]].plus(b.slopes[i])
		}
		l.histograms = append(l.histograms, histogram)
	}
}

func (l *leaf) findSplit(chosen []int) {
	l.gain = 0
	for k, histogram := range l.histograms {
		var low sums
		for bin, s := range histogram {
			low = low.plus(s)
			if s.rows == 0 || low.rows < smallestLeaf {
				continue
			}
			high := l.total.minus(low)
			if high.rows < smallestLeaf {
				break
			}
			if gain := low.gain() + high.gain() - l.total.gain(); gain > l.gain {
				l.column, l.edge, l.gain = chosen[k], uint8(bin), gain
			}
		}
	}
}
