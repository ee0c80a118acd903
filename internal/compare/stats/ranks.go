package stats

import (
	"maps"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/combin"
)

// Sample holds the score of each seed's run. Lower is better.
type Sample map[uint64]float64

// Test is a two-sided test of whether two samples have one source.
type Test struct {
	// Paired means Wilcoxon's signed-rank test on the shared seeds. Otherwise it is his rank-sum test.
	Paired bool
	// Seeds is the number that the test used.
	Seeds int
	// FirstLower says which way the ranks lean.
	FirstLower bool
	// P is the p-value, and Floor the least that so many seeds could have given.
	P, Floor float64
}

// exactUpTo is the most ranks whose sums are counted out. Past it they are taken to be normal.
const exactUpTo = 100

// Compare tests a against b. Runs of one seed share their data and first weights, so they
// are paired, unless so few seeds are shared that independent samples can show more.
// That choice looks at the seeds and never at the scores, which keeps P valid.
func Compare(a, b Sample) Test {
	var differences, onlyA, onlyB []float64
	for seed, x := range b {
		if _, shared := a[seed]; !shared {
			onlyB = append(onlyB, x)
		}
	}
	var shared []uint64
	for _, seed := range slices.Sorted(maps.Keys(a)) {
		if _, found := b[seed]; found {
			shared = append(shared, seed)
		} else {
			onlyA = append(onlyA, a[seed])
		}
	}
	for _, seed := range shared {
		// Equal scores, such as those of two failures, favour neither.
		if a[seed] != b[seed] {
			differences = append(differences, a[seed]-b[seed])
		}
		// The samples are independent only if a seed serves one of them.
		if len(onlyA) <= len(onlyB) {
			onlyA = append(onlyA, a[seed])
		} else {
			onlyB = append(onlyB, b[seed])
		}
	}
	all := len(onlyA) + len(onlyB)
	logPairings, logSplits := float64(len(shared))*math.Ln2, combin.LogGeneralizedBinomial(float64(all), float64(len(onlyA)))
	t := Test{Paired: len(shared) > 0 && logPairings >= logSplits-1e-9}
	if t.Paired {
		t.P, t.FirstLower = signedRank(differences)
		t.Seeds, t.Floor = len(shared), pairedFloor(len(shared))
	} else {
		t.P, t.FirstLower = rankSum(onlyA, onlyB)
		t.Seeds, t.Floor = all, min(1, 2*math.Exp(-logSplits))
	}
	return t
}

func pairedFloor(seeds int) float64 { return min(1, math.Ldexp(2, -seeds)) }

// SeedsNeeded returns the fewest shared seeds with which any of so many tests could pass after [Holm].
func SeedsNeeded(tests int) (seeds int) {
	for float64(tests)*pairedFloor(seeds) > Level {
		seeds++
	}
	return seeds
}

// ranks returns twice each value's rank, so that the mean rank of ties is a whole number too.
func ranks(values []float64) []float64 {
	sorted, doubled := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for i, x := range values {
		below := sort.SearchFloat64s(sorted, x)
		notAbove := sort.Search(len(sorted), func(j int) bool { return sorted[j] > x })
		doubled[i] = float64(below + 1 + notAbove)
	}
	return doubled
}

// signedRank asks how often random signs would give a sum of positive ranks as lopsided as this.
func signedRank(differences []float64) (p float64, negative bool) {
	sizes := make([]float64, len(differences))
	for i, d := range differences {
		sizes[i] = math.Abs(d)
	}
	r, sum := ranks(sizes), 0.0
	for i, d := range differences {
		if d > 0 {
			sum += r[i]
		}
	}
	mean := floats.Sum(r) / 2
	if len(r) > exactUpTo {
		return normalTails(sum-mean, floats.Dot(r, r)/4), sum < mean
	}
	ways := make([]float64, int(2*mean)+1)
	for _, ofOneSize := range subsetSums(r, len(r)) {
		floats.Add(ways, ofOneSize)
	}
	return tails(ways, sum, mean), sum < mean
}

// rankSum asks how often a random split of all the values would give a's ranks a sum as lopsided as this.
func rankSum(a, b []float64) (p float64, aLower bool) {
	r := ranks(slices.Concat(a, b))
	sum, mean := floats.Sum(r[:len(a)]), float64(len(a)*(len(r)+1))
	if len(r) > exactUpTo {
		return normalTails(sum-mean, stat.Variance(r, nil)*float64(len(a)*len(b))/float64(len(r))), sum < mean
	}
	return tails(subsetSums(r, len(a))[len(a)], sum, mean), sum < mean
}

// subsetSums counts the subsets of the ranks by their size, up to largest, and by their sum.
func subsetSums(ranks []float64, largest int) [][]float64 {
	ways := make([][]float64, largest+1)
	for size := range ways {
		ways[size] = make([]float64, int(floats.Sum(ranks))+1)
	}
	ways[0][0] = 1
	for i, rank := range ranks {
		for size := min(i+1, largest); size > 0; size-- {
			with := ways[size][int(rank):]
			floats.Add(with, ways[size-1][:len(with)])
		}
	}
	return ways
}

// tails returns twice the share of the ways that lie at observed or beyond it, seen from the mean.
func tails(ways []float64, observed, mean float64) float64 {
	tail := ways[int(observed):]
	if observed < mean {
		tail = ways[:int(observed)+1]
	}
	return min(1, 2*floats.Sum(tail)/floats.Sum(ways))
}

// normalTails corrects for continuity by half a rank, which is 1 in doubled ranks.
func normalTails(offset, variance float64) float64 {
	if math.Abs(offset) <= 1 {
		return 1
	}
	return math.Erfc((math.Abs(offset) - 1) / math.Sqrt(2*variance))
}

// Holm adjusts p-values for their number. Whatever the tests' dependence, the chance
// that any true null gets an adjusted value of at most Level is at most Level.
func Holm(p []float64) []float64 {
	order, adjusted := make([]int, len(p)), make([]float64, len(p))
	floats.Argsort(slices.Clone(p), order)
	highest := 0.0
	for place, i := range order {
		highest = max(highest, min(1, float64(len(p)-place)*p[i]))
		adjusted[i] = highest
	}
	return adjusted
}
