// Package strata calibrates one column of a sample, within groups of rows that the real table treats differently.
//
// A column's values fall into classes: its categories, its point masses, and stretches of the rest. A tree on the
// earlier columns' classes parts the rows into strata. In each, the draws keep the order that the generator gave
// them, and are cut into classes at the real rows' shares. A perfect generator is left as it is, but for noise.
// An imperfect one can't lose a rare group, or put a class where a stratum never has it.
package strata

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Node is a stratum if it has Counts: its real rows in each class, blurred where few people have one. Otherwise a row goes on to the
// next node if its class in Column is from Low to High, and to the node Else if not.
type Node struct {
	Column int       `json:"column,omitempty"`
	Low    int       `json:"low,omitempty"`
	High   int       `json:"high,omitempty"`
	Else   int       `json:"else,omitempty"`
	Counts []float64 `json:"counts,omitempty"`
}

// Tree starts at its first node.
type Tree []Node

// Class is the number of a class. A column has at most MaxClasses.
type Class = uint8

// MaxClasses bounds the work of a split, however many categories there are.
const MaxClasses = 256

func (n *Node) holds(classes [][]Class, row int) bool {
	c := int(classes[n.Column][row])
	return c >= n.Low && c <= n.High
}

func (t Tree) stratum(classes [][]Class, row int) (at int) {
	for t[at].Counts == nil {
		if t[at].holds(classes, row) {
			at++
		} else {
			at = t[at].Else
		}
	}
	return at
}

// Assign returns the class of each draw. ranked lists the draws from lowest to highest, classes has the earlier columns',
// and shares has each class's share of all rows. Offsets are uniform from 0 to 1.
func (t Tree) Assign(ranked []int32, classes [][]Class, shares []float64, offset func() float64) []Class {
	strata, sizes := make([]int, len(ranked)), make([]float64, len(t))
	for i := range strata {
		strata[i] = t.stratum(classes, i)
		sizes[strata[i]]++
	}
	ends, positions, current := t.rake(sizes, shares), make([]float64, len(t)), make([]int, len(t))
	for s := range t {
		floats.CumSum(ends[s], ends[s])
		positions[s] = offset()
	}
	assigned := make([]Class, len(ranked))
	for _, i := range ranked {
		s := strata[i]
		for positions[s]/sizes[s]*ends[s][len(shares)-1] >= ends[s][current[s]] && current[s]+1 < len(shares) {
			current[s]++
		}
		assigned[i] = Class(current[s])
		positions[s]++
	}
	return assigned
}

// rake scales the counts until the strata have their sizes and the classes their shares (Deming and Stephan's iterative
// proportional fitting). A class that no stratum has may be in any stratum.
func (t Tree) rake(sizes, shares []float64) [][]float64 {
	weights, totals := make([][]float64, len(t)), make([]float64, len(shares))
	for _, node := range t {
		for k, n := range node.Counts {
			totals[k] += n
		}
	}
	for s, node := range t {
		weights[s] = make([]float64, len(node.Counts))
		for k, n := range node.Counts {
			if weights[s][k] = n; totals[k] == 0 {
				weights[s][k] = sizes[s] / floats.Sum(sizes)
			}
		}
	}
	const rounds, tiny = 10, 1e-12
	for range rounds {
		clear(totals)
		for s, w := range weights {
			floats.Scale(sizes[s]/(floats.Sum(w)+tiny), w)
			floats.Add(totals[:len(w)], w)
		}
		for _, w := range weights {
			for k := range w {
				w[k] *= shares[k] / (totals[k] + tiny)
			}
		}
	}
	return weights
}

// Check checks a tree from a file, for a column with so many classes and so many columns before it.
func (t Tree) Check(classes, earlier int) error {
	sound := len(t) > 0
	for at, node := range t {
		if node.Counts != nil {
			sound = sound && len(node.Counts) == classes && slices.Min(node.Counts) >= 0
		} else {
			sound = sound && node.Column >= 0 && node.Column < earlier && node.Else > at+1 && node.Else < len(t)
		}
	}
	if !sound {
		return errors.New("its strata don't fit its columns")
	}
	return nil
}
