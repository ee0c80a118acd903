package sparse

import (
	"math"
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
