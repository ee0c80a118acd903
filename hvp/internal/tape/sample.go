package tape

import (
	"reflect"
	"slices"
)

// oneSample returns the program for any one of the samples that lie along the results' first axis, or nil if there is none:
// if samples meet, or if one is treated unlike another. batched has the leaves that may be split, each by its first axis too.
// random ones may be split by any.
func (b *Builder) oneSample(results []Value, samples int, batched, random func(Value) bool) *shard {
	var first *shard
	for index := range samples {
		s := b.newSharder(index, samples, false)
		s.bySample = true
		s.results = mapped(results, func(v Value) Value { return s.slice(v, Block{1, samples, b.Size(v) / samples}) })
		if slices.Contains(s.results, none) || !s.resolveLeaves(batched, random) {
			return nil
		}
		if first == nil {
			first = &s.shard
		} else if !reflect.DeepEqual(s.nodes, first.nodes) {
			return nil
		}
	}
	return first
}

// resolveLeaves gives each constant the numbers in its window, and then forgets where the windows lie.
// It reports false if a leaf is split in a way that a batch of another size couldn't be.
func (s *sharder) resolveLeaves(batched, random func(Value) bool) bool {
	axes := map[Value]Block{}
	for v, needed := range s.Needed(s.results...) {
		l := s.nodes[v].leaf
		if !needed {
			s.nodes[v] = node{}
		}
		if !needed || l == nil {
			continue
		}
		axis, data := Block{}, s.source.nodes[l.origin].leaf.data
		if l.window != nil {
			axis = l.window.axis
		}
		switch before, seen := axes[l.origin]; {
		case data != nil && l.window != nil:
			l.data = make([]float64, s.nodes[v].size)
			for i, x := range data {
				if axis.middle(i) == s.index {
					l.data[l.window.inside(i)] = x
				}
			}
			l.window = nil
		case data != nil:
		case seen && before != axis, l.window != nil && !random(l.origin) && (!batched(l.origin) || axis.Outer != 1):
			return false
		case l.window != nil:
			l.window = &window{}
		}
		axes[l.origin] = axis
	}
	return true
}

// shardRows takes a window of the result's rows. Threads don't, since the kernels are fast only along the columns.
func (p product) shardRows(s *sharder, n node, w window) Value {
	if !s.bySample || w.axis.Inner%p.N != 0 {
		return none
	}
	rows := w.withInner(w.axis.Inner / p.N)
	axis := w.withInner(rows.Inner * p.K)
	if p.transposeA {
		axis = Block{p.K * rows.Outer, rows.Count, rows.Inner}
	}
	args := []Value{s.slice(n.args[0], axis), s.whole(n.args[1])}
	for _, bias := range n.args[2:] {
		args = append(args, s.slice(bias, rows))
	}
	p.M = w.shrunk(p.M)
	return s.push(p, w.size(), args...)
}
