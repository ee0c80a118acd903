package fidelity

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"
)

// auc returns the chance that a value of high exceeds one of low, with ties as half.
func auc(low, high []float64) float64 {
	values := slices.Concat(low, high)
	isHigh := slices.Concat(make([]bool, len(low)), slices.Repeat([]bool{true}, len(high)))
	stat.SortWeightedLabeled(values, isHigh, nil)
	truePositives, falsePositives, _ := stat.ROC(nil, values, isHigh, nil)
	return integrate.Trapezoidal(falsePositives, truePositives)
}

// contest is one fit of the classifier: training rows against as many samples, judged on the held-out rows against other samples.
// Fitting on training rows leaves every held-out row for the judging, and a small table has few.
type contest struct {
	// columns has the fitted rows, then the held-out ones, and then the samples that they are judged against.
	columns []binned
	real    []bool
	heldOut int
}

const (
	mostTraining = 20000
	mostFitted   = 2000
	mostJudged   = 3000
)

// fittedRows is what three-fold cross-validation fits on when 30 % of a table is held out. A small table gives more, or the trees couldn't split.
func fittedRows(columns []column) int {
	training, all := len(columns[0].training), len(columns[0].training)+len(columns[0].heldOut)
	return min(mostFitted, training, len(columns[0].samples)/2, max(200, 3*all/10))
}

func newContest(columns []column, random *rand.Rand) contest {
	n, first := fittedRows(columns), columns[0]
	training, samples := random.Perm(len(first.training))[:n], random.Perm(len(first.samples))
	samples = samples[:min(len(samples), n+mostJudged)]
	c := contest{real: slices.Concat(slices.Repeat([]bool{true}, n), make([]bool, n)), heldOut: len(first.heldOut)}
	for _, col := range columns {
		values := slices.Concat(pick(col.training, training), pick(col.samples, samples[:n]), col.heldOut, pick(col.samples, samples[n:]))
		c.columns = append(c.columns, bin(values, 2*n))
	}
	return c
}

func pick[T any](values []T, at []int) []T {
	picked := make([]T, len(at))
	for k, i := range at {
		picked[k] = values[i]
	}
	return picked
}

// run returns the AUC of trees on some columns, and their gains.
func (c contest) run(columns []binned, random *rand.Rand) (float64, map[[2]int]float64) {
	b := boost(columns, c.real, random)
	judged := b.logits[len(c.real):]
	return auc(judged[c.heldOut:], judged[:c.heldOut]), b.gains
}

// detect returns the AUC of telling samples from held-out rows, and the column or the pair that tells most alone, with its own AUC.
func detect(columns []column, random *rand.Rand) (detection float64, telltale []int, alone float64) {
	// A fit on few rows varies much with the rows that it gets, and costs little.
	fits := min(5, mostFitted/fittedRows(columns))
	gains := map[[2]int]float64{}
	var c contest
	for range fits {
		c = newContest(columns, random)
		score, more := c.run(c.columns, random)
		detection += score / float64(fits)
		for pair, gain := range more {
			gains[pair] += gain
		}
	}

	// The gains only suggest pairs. Each is then tried by itself.
	const suggested, pairMustAdd = 3, 0.03
	pairs := slices.SortedFunc(maps.Keys(gains), func(a, b [2]int) int { return cmp.Or(cmp.Compare(gains[b], gains[a]), slices.Compare(a[:], b[:])) })
	try := func(few []int, handicap float64) {
		if score, _ := c.run(pick(c.columns, few), random); score-handicap > alone {
			telltale, alone = few, score
		}
	}
	var single []int
	for _, pair := range pairs[:min(len(pairs), suggested)] {
		single = append(single, pair[:]...)
	}
	slices.Sort(single)
	for _, j := range slices.Compact(single) {
		try([]int{j}, 0)
	}
	for _, pair := range pairs[:min(len(pairs), suggested)] {
		if pair[0] != pair[1] && len(telltale) == 1 {
			try(pair[:], pairMustAdd)
		} else if pair[0] != pair[1] {
			try(pair[:], 0)
		}
	}
	return detection, telltale, alone
}
