package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

const (
	// A Jacobian of more entries takes too much memory, and one of more sweeps costs more than the products of an iterative solver.
	mostEntries, mostSweeps = 1 << 26, 512
	// A set of more rows than this counts as all of them.
	mostInSet = 32
)

// Jacobian computes all derivatives of a vector. A weight is used once for each sample, and a row seldom depends on more
// than one sample. So one reverse sweep serves all rows that share no sample (Curtis, Powell and Reid, 1974),
// and their derivatives are the terms that a gradient would add up.
type Jacobian struct {
	// Tape takes x, and the seed that picks a sweep's rows. It gives the adjoints and the inputs of the sites.
	Tape
	seed  Value
	sites []site
	sets  rowSets
	// sweepOf has each row's sweep.
	sweepOf []int
	Sweeps  int
	// Swept is room for the tape's result.
	Swept   []float64
	picked  []float64
	owners  []int
	kernels *simd.Kernels[float64]
}

// site is a use of the parameter that starts at first in x. Its adjoint, and for a product its input, start at those places in Swept.
type site struct {
	first, adjoint, input int
	// A product has the parameter on the left, and a set of rows for each column. Any other use is a broadcast along copies, and has one for each element.
	product *product
	copies  Block
	rows    []rowSet
}

// rowSet names the rows that depend on an element.
type rowSet int32

const noRows, allRows rowSet = 0, -1

// rowSets keeps each union once, since a sample's elements all have the same.
type rowSets struct {
	members [][]int
	unions  map[[2]rowSet]rowSet
}

func (s *rowSets) add(members ...int) rowSet {
	s.members = append(s.members, members)
	return rowSet(len(s.members) - 1)
}

func (s *rowSets) union(a, b rowSet) rowSet {
	switch a, b = min(a, b), max(a, b); {
	case a == allRows, a == b:
		return a
	case a == noRows:
		return b
	}
	return remember(s.unions, [2]rowSet{a, b}, func() rowSet {
		members := slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.members[a], s.members[b]))))
		switch n := len(members); {
		case n > mostInSet:
			return allRows
		case n == len(s.members[a]):
			return a
		case n == len(s.members[b]):
			return b
		}
		return s.add(members...)
	})
}

// eachLink calls link with each element of v, and each element of its operand i that this depends on.
// It returns false if the step has no such simple pattern.
func (b *Builder) eachLink(v Value, i int, link func(out, in int)) bool {
	n := b.nodes[v]
	var at func(long int) (out, in int)
	switch op := n.op.(type) {
	case scale, mul, pointwise, ramp, power:
		at = func(e int) (int, int) { return e, e }
	case sum:
		at = func(e int) (int, int) { return op.reduced(e), e }
	case broadcast:
		at = func(e int) (int, int) { return e, op.reduced(e) }
	case transpose:
		at = func(e int) (int, int) { return e%op.cols*op.rows + e/op.cols, e }
	case *move:
		for _, r := range op.runs[i] {
			for e := range r.length {
				link(r.to+e, r.from+e)
			}
		}
		return true
	default:
		return false
	}
	for e := range max(n.size, b.Size(n.args[i])) {
		link(at(e))
	}
	return true
}

// reduced returns where element i lies once the middle axis is gone.
func (b Block) reduced(i int) int { return i/(b.Count*b.Inner)*b.Inner + i%b.Inner }

// newJacobian returns that of rows by all parameters, or nil if it costs too much.
func (b *Builder) newJacobian(rows Value, o Options) *Jacobian {
	m, size, firsts := b.Size(rows), 0, map[Value]int{}
	for v := range Value(len(b.nodes)) {
		if b.IsParam(v) {
			firsts[v], size = size, size+b.Size(v)
		}
	}
	if m*size > mostEntries {
		return nil
	}
	j := &Jacobian{seed: b.Input(m), sets: rowSets{[][]int{nil}, map[[2]rowSet]rowSet{}}, picked: make([]float64, m), kernels: simd.Best64()}
	adjoints, dependents := map[Value]Value{rows: j.seed}, map[Value][]rowSet{}
	for row := range m {
		dependents[rows] = append(dependents[rows], j.sets.add(row))
	}
	var results []Value
	length, places := 0, map[Value]int{}
	place := func(v Value) int {
		return remember(places, v, func() int {
			results, length = append(results, v), length+b.Size(v)
			return length - b.Size(v)
		})
	}
	for v := rows; v >= 0; v-- {
		n, own := b.nodes[v], dependents[v]
		adjoint, isReached := adjoints[v]
		if isReached && b.IsParam(v) {
			j.sites = append(j.sites, site{first: firsts[v], adjoint: place(adjoint), copies: Block{1, 1, n.size}, rows: own})
		}
		for i, arg := range n.args {
			if !isReached || !b.Varies(arg) {
				continue
			}
			p, isProduct := n.op.(product)
			spread, isBroadcast := n.op.(broadcast)
			switch first, isParam := firsts[arg]; {
			case isParam && isProduct && i == 0:
				j.sites = append(j.sites, site{first: first, adjoint: place(adjoint), input: place(n.args[1]), product: &p, rows: j.sets.ofColumns(own, p.N)})
				j.owners = make([]int, max(len(j.owners), p.N))
			case isParam && isProduct && i == 2:
				j.sites = append(j.sites, site{first: first, adjoint: place(adjoint), copies: p.rows(), rows: own})
			case isParam && isBroadcast:
				j.sites = append(j.sites, site{first: first, adjoint: place(adjoint), copies: spread.Block, rows: own})
			default:
				if term := n.op.gradient(b, v, i, adjoint); term != none {
					if earlier, ok := adjoints[arg]; ok {
						term = b.Add(earlier, term)
					}
					adjoints[arg] = term
					j.sets.passOn(b, v, i, own, remember(dependents, arg, func() []rowSet { return make([]rowSet, b.Size(arg)) }))
				}
			}
		}
		delete(dependents, v)
	}
	if j.assignSweeps(m); j.Sweeps > mostSweeps || length == 0 {
		return nil
	}
	j.Tape, j.Swept = b.Compile(b.Concat(1, results...), o), make([]float64, length)
	return j
}

// ofColumns returns the union over each column of a matrix.
func (s *rowSets) ofColumns(matrix []rowSet, columns int) []rowSet {
	unions := make([]rowSet, columns)
	for e, set := range matrix {
		unions[e%columns] = s.union(unions[e%columns], set)
	}
	return unions
}

// passOn adds the rows that depend on the elements of v to those of its operand i.
func (s *rowSets) passOn(b *Builder, v Value, i int, own, operand []rowSet) {
	if b.eachLink(v, i, func(out, in int) { operand[in] = s.union(operand[in], own[out]) }) {
		return
	}
	columns := 1
	if p, ok := b.nodes[v].op.(product); ok && i == 1 {
		columns = p.N
	}
	unions := s.ofColumns(own, columns)
	for e := range operand {
		operand[e] = s.union(operand[e], unions[e%columns])
	}
}

// assignSweeps gives each row the first sweep in which no other shares a set with it.
func (j *Jacobian) assignSweeps(rows int) {
	j.sweepOf = make([]int, rows)
	setsOf, isKnown := make([][]rowSet, rows), make([]bool, len(j.sets.members))
	for _, s := range j.sites {
		for _, set := range s.rows {
			if set == allRows {
				for row := range j.sweepOf {
					j.sweepOf[row] = row
				}
				j.Sweeps = rows
				return
			}
			for i := 0; !isKnown[set] && i < len(j.sets.members[set]); i++ {
				row := j.sets.members[set][i]
				setsOf[row] = append(setsOf[row], set)
			}
			isKnown[set] = true
		}
	}
	for row, sets := range setsOf {
		taken := map[int]bool{}
		for _, set := range sets {
			for _, other := range j.sets.members[set] {
				if other < row {
					taken[j.sweepOf[other]] = true
				}
			}
		}
		for taken[j.sweepOf[row]] {
			j.sweepOf[row]++
		}
		j.Sweeps = max(j.Sweeps, j.sweepOf[row]+1)
	}
}

// Pick seeds the rows of a sweep, for the next Forward.
func (j *Jacobian) Pick(sweep int) {
	clear(j.picked)
	for row, own := range j.sweepOf {
		if own == sweep {
			j.picked[row] = 1
		}
	}
	j.SetInput(j.seed, j.picked)
}

// owner returns the row of a set that is in the sweep, or −1.
func (j *Jacobian) owner(set rowSet, sweep int) int {
	if set == allRows {
		return sweep
	}
	for _, row := range j.sets.members[set] {
		if j.sweepOf[row] == sweep {
			return row
		}
	}
	return -1
}

// Gather adds the derivatives that a sweep has left in Swept to dst, which has a row for each variable.
func (j *Jacobian) Gather(dst []float64, sweep int) {
	m := len(j.sweepOf)
	for _, s := range j.sites {
		if s.product != nil {
			j.gatherProduct(dst[s.first*m:], s, sweep)
			continue
		}
		e := 0
		for outer := range s.copies.Outer {
			for range s.copies.Count {
				for inner := range s.copies.Inner {
					if row := j.owner(s.rows[e], sweep); row >= 0 {
						dst[(s.first+outer*s.copies.Inner+inner)*m+row] += j.Swept[s.adjoint+e]
					}
					e++
				}
			}
		}
	}
}

func (j *Jacobian) gatherProduct(dst []float64, s site, sweep int) {
	p, m := s.product, len(j.sweepOf)
	owners := j.owners[:p.N]
	for column, set := range s.rows {
		owners[column] = j.owner(set, sweep)
	}
	for from, to := 0, 0; from < p.N; from = to {
		// Neighbouring columns mostly belong to neighbouring rows, or all to one.
		row, stride := owners[from], 1
		if from+1 < p.N && owners[from+1] == row {
			stride = 0
		}
		for to = from + 1; row >= 0 && to < p.N && owners[to] == owners[to-1]+stride; to++ {
		}
		for e := 0; row >= 0 && e < p.M*p.K; e++ {
			out, in := e/p.K, e%p.K
			if p.transposeA {
				out, in = e%p.M, e/p.M
			}
			adjoint, input := j.Swept[s.adjoint+out*p.N:][from:to], j.Swept[s.input+in*p.N:][from:to]
			switch at := e*m + row; {
			case len(input) == 1:
				dst[at] += adjoint[0] * input[0]
			case stride == 0:
				dst[at] += simd.Dot(adjoint, input)
			default:
				j.kernels.Mul(dst[at:at+len(input)], adjoint, input, true)
			}
		}
	}
}
