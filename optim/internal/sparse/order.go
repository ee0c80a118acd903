package sparse

import (
	"math"
	"math/bits"
	"slices"
)

// MaxWork is the most multiplications that a factorisation may take, which is about those of a dense one of size 4,000.
const MaxWork = 2e10

// MinimumDegree returns an order of elimination that keeps the fill low, for the graph on n nodes that is a union of
// cliques. work estimates the multiplications of LU in that order; beyond MaxWork the rest of the order is arbitrary.
// The degrees are the bounds of Amestoy, Davis and Duff (1996). It overwrites the cliques.
func MinimumDegree(n int, cliques [][]int) (order []int, work float64) {
	member, crowded := memberships(n, cliques)
	// The nodes of each degree form a ring, whose head is n + that degree.
	next, previous, lowest := Range(0, 2*n), Range(0, 2*n), 0
	remove := func(node int) { next[previous[node]], previous[next[node]] = next[node], previous[node] }
	enqueue := func(node, degree int) {
		remove(node)
		head := n + min(degree, n-1)
		next[node], previous[node], lowest = next[head], head, min(lowest, degree)
		previous[next[head]] = node
		next[head] = node
	}
	for node := n - 1; node >= 0; node-- {
		d := 0
		for _, c := range member[node] {
			d += len(cliques[c]) - 1
		}
		enqueue(node, d)
	}
	for _, node := range crowded {
		remove(node)
	}
	// outside counts the nodes of a clique that aren't the pivot's neighbours, as of the step in counted.
	joined, outside, counted := make([]int, n), make([]int, len(cliques)), make([]int, len(cliques))
	for order = make([]int, 0, n); len(order)+len(crowded) < n; {
		pivot := next[n+lowest]
		if pivot >= n {
			lowest++
			continue
		}
		if left := n - len(order) - len(crowded); lowest >= manyNeighbours && left <= manyNeighbours*lowest && work <= MaxWork {
			order, work = finishByBits(order, work, crowded, n, cliques)
			break
		}
		remove(pivot)
		order = append(order, pivot)
		step := len(order)
		if joined[pivot] = step; work > MaxWork {
			continue
		}
		// The pivot's cliques merge into one, which takes the place of any of them.
		neighbours, merged := make([]int, 0, lowest), -1
		for _, c := range member[pivot] {
			for _, node := range cliques[c] {
				if joined[node] != step {
					joined[node], neighbours = step, append(neighbours, node)
				}
			}
			cliques[c], merged = nil, c
		}
		work += math.Pow(float64(len(neighbours)+len(crowded)), 2)
		for _, node := range neighbours {
			for _, c := range member[node] {
				if counted[c] != step {
					counted[c], outside[c] = step, len(cliques[c])
				}
				outside[c]--
			}
		}
		for _, node := range neighbours {
			d, kept := len(neighbours)-1, member[node][:0]
			for _, c := range member[node] {
				if outside[c] > 0 {
					d, kept = d+outside[c], append(kept, c)
				}
			}
			member[node] = append(kept, merged)
			enqueue(node, min(d, n-step-1))
		}
		if merged >= 0 {
			cliques[merged] = neighbours
		}
	}
	return append(order, crowded...), work + math.Pow(float64(len(crowded)), 3)/3
}

// Once each node has manyNeighbours, and one in so many of the rest, rows of bits are quicker than lists of cliques.
const manyNeighbours = 32

// finishByBits goes on with the order and the work of [MinimumDegree], on a matrix of bits for the nodes that are left.
func finishByBits(order []int, work float64, crowded []int, n int, cliques [][]int) ([]int, float64) {
	places := make([]int, n)
	for _, node := range slices.Concat(order, crowded) {
		places[node] = -1
	}
	nodes := slices.DeleteFunc(Range(0, n), func(node int) bool { return places[node] < 0 })
	for i, node := range nodes {
		places[node] = i
	}
	// A node's row has the node itself and its neighbours, and sizes counts them.
	words := (len(nodes) + 63) / 64
	rows, sizes := slices.Collect(slices.Chunk(make(bitset, len(nodes)*words), words)), make([]int, len(nodes))
	set, live := make(bitset, words), []int{}
	for _, clique := range cliques {
		clear(set)
		live = live[:0]
		for _, node := range clique {
			if i := places[node]; i >= 0 {
				live = append(live, i)
				set.add(i)
			}
		}
		for _, i := range live {
			if len(live) > words {
				rows[i].unite(set)
				continue
			}
			for _, j := range live {
				rows[i].add(j)
			}
		}
	}
	for i, row := range rows {
		row.add(i)
		sizes[i] = row.count()
	}
	last, lastSize := set, 0
	for left := len(nodes); left > 0; left-- {
		size := slices.Min(sizes)
		pivot := slices.Index(sizes, size)
		order, sizes[pivot] = append(order, nodes[pivot]), math.MaxInt
		// Once all that is left is one clique, any order is as good.
		if work += math.Pow(float64(min(size, left)-1+len(crowded)), 2); size >= left || work > MaxWork {
			continue
		}
		// A node that has only the last pivot's neighbours joins none anew.
		fills := size != lastSize || !last.has(pivot)
		last, lastSize = rows[pivot], size-1
		last.remove(pivot)
		for w, word := range last {
			for ; word != 0; word &= word - 1 {
				i := 64*w + bits.TrailingZeros64(word)
				rows[i].remove(pivot)
				if sizes[i]--; fills && rows[i].unite(last) {
					sizes[i] = rows[i].count()
				}
			}
		}
	}
	return order, work
}

type bitset []uint64

func (s bitset) has(i int) bool { return s[i/64]>>(i%64)&1 != 0 }
func (s bitset) add(i int)      { s[i/64] |= 1 << (i % 64) }
func (s bitset) remove(i int)   { s[i/64] &^= 1 << (i % 64) }

// unite adds the other's elements, and reports whether any was new.
func (s bitset) unite(other bitset) bool {
	var added uint64
	for k, word := range other[:len(s)] {
		added, s[k] = added|word&^s[k], s[k]|word
	}
	return added != 0
}

func (s bitset) count() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

// crowd is the number of neighbours beyond which one of n nodes counts as dense.
func crowd(n int) int { return 16 + int(10*math.Sqrt(float64(n))) }

// memberships lists each node's cliques. It takes out the crowded nodes, which are in so many that they are best left to the end.
func memberships(n int, cliques [][]int) (member [][]int, crowded []int) {
	counts, total, most := make([]int, n), 0, crowd(n)
	for _, clique := range cliques {
		for _, node := range clique {
			counts[node]++
		}
		total += len(clique)
	}
	member = make([][]int, n)
	room := make([]int, total)
	for node, count := range counts {
		if member[node], room = room[:0:count], room[count:]; count > most {
			crowded = append(crowded, node)
		}
	}
	for c := range cliques {
		cliques[c] = slices.DeleteFunc(cliques[c], func(node int) bool { return counts[node] > most })
		for _, node := range cliques[c] {
			member[node] = append(member[node], c)
		}
	}
	return member, crowded
}

// edges returns those of the graph of a + aᵀ, as cliques.
func edges(a Matrix) [][]int {
	ends := make([]int, 0, a.Count())
	for j, column := range a {
		for _, i := range column.At {
			if i > j {
				ends = append(ends, i, j)
			} else if _, mirrored := slices.BinarySearch(a[i].At, j); !mirrored {
				ends = append(ends, i, j)
			}
		}
	}
	return slices.AppendSeq(make([][]int, 0, len(ends)/2), slices.Chunk(ends, 2))
}
