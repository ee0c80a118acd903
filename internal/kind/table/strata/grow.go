package strata

import (
	"math"
	"slices"
)

// A stratum has at least fewestRows real rows, and a tree at most mostStrata.
const fewestRows, mostStrata = 10, 250

// grower grows one tree.
type grower struct {
	target  []Class
	size    int
	classes [][]Class
	// predictors lists the columns that may be split on.
	predictors []int
	least      int
	// people numbers each row's person, unless it is nil. A stratum and each of its counts stand for enough of them.
	people []int32
	enough int
	// worth is the evidence of a row, which is below 1 if a person's rows are alike.
	worth float64
	// entropy holds n·log n.
	entropy []float64
	tree    Tree
}

// Grow returns the strata for a column of so many classes, from each real row's class in it and in the predictors.
// They tell nothing of fewer than enough people. If people is nil, each row is one.
func Grow(target []Class, size int, classes [][]Class, predictors []int, people []int32, enough int) Tree {
	g := grower{target: target, size: size, classes: classes, predictors: predictors, least: max(fewestRows, enough, len(target)/mostStrata), people: people, enough: enough}
	rows, totals := make([]int32, len(target)), make([]float64, size)
	g.entropy = make([]float64, len(target)+1)
	for i := range rows {
		rows[i], g.entropy[i+1] = int32(i), float64(i+1)*math.Log(float64(i+1))
		totals[target[i]]++
	}
	g.worth = 1 / designEffect(target, totals, people)
	g.grow(rows, totals)
	return g.tree
}

// grow is given the counts of the stratum above.
func (g *grower) grow(rows []int32, above []float64) {
	counts := make([]int, g.size)
	for _, i := range rows {
		counts[g.target[i]]++
	}
	blurred := g.blur(rows, counts, above)
	split, found := g.bestSplit(rows, counts)
	if !found {
		g.tree = append(g.tree, Node{Counts: blurred})
		return
	}
	inside := 0
	for at, i := range rows {
		if split.holds(g.classes, int(i)) {
			rows[inside], rows[at] = i, rows[inside]
			inside++
		}
	}
	at := len(g.tree)
	g.tree = append(g.tree, split)
	g.grow(rows[:inside], blurred)
	g.tree[at].Else = len(g.tree)
	g.grow(rows[inside:], blurred)
}

// bestSplit tries each class of each predictor, alone and with all below it. It finds none unless a G-test
// tells the best from chance, so that strata don't follow single rows.
func (g *grower) bestSplit(rows []int32, counts []int) (best Node, found bool) {
	present := len(slices.DeleteFunc(slices.Clone(counts), func(n int) bool { return n == 0 }))
	if present < 2 || len(rows) < 2*g.least {
		return best, false
	}
	joint, below := make([]int, MaxClasses*g.size), make([]int, g.size)
	bestGain, tried := 0.0, 0
	try := func(inside []int, split Node) {
		if gain := g.worth * g.gain(inside, counts, len(rows)); gain > bestGain && g.leavesEnough(rows, split) {
			best, bestGain = split, gain
		}
		tried++
	}
	for _, j := range g.predictors {
		var occurs [MaxClasses]bool
		for _, i := range rows {
			c := int(g.classes[j][i])
			joint[c*g.size+int(g.target[i])]++
			occurs[c] = true
		}
		clear(below)
		for c := range occurs {
			if !occurs[c] {
				continue
			}
			alone := joint[c*g.size:][:g.size]
			for k, n := range alone {
				below[k] += n
			}
			try(below, Node{Column: j, High: c})
			try(alone, Node{Column: j, Low: c, High: c})
			clear(alone)
		}
	}
	// Twice the gain is χ² by chance, and exceeds this with a probability below exp(−surprise) (Laurent and Massart's bound).
	freedom, surprise := float64(present-1), math.Log(float64(1+tried))
	return best, bestGain > freedom/2+math.Sqrt(freedom*surprise)+surprise
}

// gain returns the rise in log-likelihood if some of a stratum's rows are set apart, or 0 if either part is too small.
func (g *grower) gain(inside, all []int, rows int) (nats float64) {
	n := 0
	for k, m := range inside {
		n += m
		nats += g.entropy[m] + g.entropy[all[k]-m] - g.entropy[all[k]]
	}
	if min(n, rows-n) < g.least {
		return 0
	}
	return nats - (g.entropy[n] + g.entropy[rows-n] - g.entropy[rows])
}
