package people

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/crowd"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

// Persons numbers each row's person, from 0.
func (t *Table) Persons() []int32 {
	if t.chief != nil {
		return t.chief.persons()
	}
	return key{codes: slices.Repeat([]int32{-1}, t.Values.RawMatrix().Rows)}.persons()
}

// Public is true of each column whose values may come out however few have them.
func (t *Table) Public() (public []bool) {
	for _, c := range t.Columns {
		public = append(public, !t.protected || t.columns[c.Name].isPublic())
	}
	return public
}

// holders returns the people who have each level of a category.
func (t *Table) holders(j int, persons []int32) [][]int32 {
	holders := make([][]int32, len(t.Columns[j].Levels))
	for i, person := range persons {
		if x := t.Values.At(i, j); !math.IsNaN(x) {
			holders[int(x)] = append(holders[int(x)], person)
		}
	}
	for level := range holders {
		slices.Sort(holders[level])
		holders[level] = slices.Compact(holders[level])
	}
	return holders
}

// Pool gives the levels that few people have one label, and returns the columns that it changed, each with the number of those levels.
func (t *Table) Pool() (pooled []string) {
	for j, public := range t.Public() {
		about, c, everyone := &t.Columns[j], t.columns[t.Columns[j].Name], [][]int32{t.Persons()}
		if public || about.Kind == frame.Identifier {
			continue
		}
		// A column may belong to others than the row's person, as a speciality does to the doctor in a visit.
		values, another := mat.Col(nil, j, t.Values), false
		for _, s := range t.subjects {
			if s != t.chief && slices.Contains(s.decided, c) && (5*s.size() < 4*t.chief.size() || !slices.Contains(t.chief.decided, c)) {
				everyone, another = append(everyone, s.persons()), another || Least*c.size() > s.size()
			}
		}
		n := about.Pool(values, func(classes []int, n int) []bool {
			rare := make([]bool, n)
			for _, persons := range everyone {
				crowds := make([]crowd.Crowd, n)
				for i, class := range classes {
					if class >= 0 {
						crowds[class] = crowds[class].With(Least, persons[i])
					}
				}
				for class := range rare {
					rare[class] = rare[class] || len(crowds[class]) < Least
				}
			}
			return rare
		})
		if n > 0 {
			pooled = append(pooled, fmt.Sprintf("%s (%d)", about.Name, n))
		}
		if another && about.Kind != frame.Category && len(about.Zones) < 2 {
			blur(values)
		}
		t.Values.SetCol(j, values)
	}
	return pooled
}

// blur moves each number to a random place among its neighbours. It serves those that belong to someone other than the row's person.
func blur(values []float64) {
	random := rng.New(0, rng.Jitter)
	distinct, _ := frame.Tally(slices.DeleteFunc(slices.Clone(values), math.IsNaN))
	places, unit := frame.Places(distinct), 1.0
	if !slices.ContainsFunc(distinct, func(x float64) bool { return math.Mod(x-distinct[0], frame.Day) != 0 }) {
		unit = frame.Day
	}
	edge := max(0, min(Least-1, len(distinct)/2-1))
	inner := distinct[edge : len(distinct)-edge]
	for i, x := range values {
		if at, _ := slices.BinarySearch(inner, x); !math.IsNaN(x) {
			low, high := inner[max(0, at-Least/2-1)], inner[min(len(inner)-1, at+Least/2+1)]
			values[i] = frame.Round(low+unit*frame.Round((high-low)/unit*random.Float64(), places), places)
		}
	}
}

// HeldOut marks the rows of the people who are held out. They are the same in all runs, so that scores are against
// the same rows, and no run that starts from another's weights has seen them.
func (t *Table) HeldOut() ([]bool, error) {
	persons := t.Persons()
	n := int(slices.Max(persons)) + 1
	if n < 2*Least && t.chief != nil {
		return nil, fmt.Errorf("its rows are about %d people, told apart by %.60s, and it takes %d to hide each; "+
			"if the data is public, give -keep-real-values", n, t.chief.name, 2*Least)
	}
	out, err := Choose(n)
	if err != nil {
		return nil, err
	}
	// A level that may come out keeps enough people in training, unless that would leave few to judge by.
	spare := n * 3 / 40
	for j, public := range t.Public() {
		least := map[bool]int{false: Least, true: 1}[public]
		if t.Columns[j].Kind == frame.Category {
			for _, holders := range t.holders(j, persons) {
				held := slices.DeleteFunc(slices.Clone(holders), func(p int32) bool { return !out[p] })
				for _, p := range held[:max(0, min(spare, len(held), least-len(holders)+len(held)))] {
					out[p], spare = false, spare-1
				}
			}
		}
	}
	rows := make([]bool, len(persons))
	for i, p := range persons {
		rows[i] = out[p]
	}
	return rows, nil
}

// Choose marks those of n that data.Table.Split holds out.
func Choose(n int) ([]bool, error) {
	numbers, chosen := mat.NewDense(n, 1, nil), make([]bool, n)
	numbers.Apply(func(i, _ int, _ float64) float64 { return float64(i) }, numbers)
	_, heldOut, err := (&data.Table{Points: numbers}).Split(0)
	if err != nil {
		return nil, err
	}
	for _, i := range heldOut.RawMatrix().Data {
		chosen[int(i)] = true
	}
	return chosen, nil
}
