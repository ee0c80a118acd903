package strata

import (
	"reflect"
	"slices"
	"testing"
)

// grow makes two groups of 40 people, of which each has classes of its own. Person 0 has the given one, in all its rows.
func grow(rowsEach int, odd Class) Tree {
	var target, group []Class
	var people []int32
	for i := range 80 * rowsEach {
		person := i / rowsEach
		target, group, people = append(target, Class(person/40*4+person%2)), append(group, Class(person/40)), append(people, int32(person))
		if person == 0 {
			target[i] = odd
		}
	}
	return Grow(target, 8, [][]Class{group}, []int{0}, people, 5)
}

func TestStrataTellNothingOfOnePerson(t *testing.T) {
	for _, rowsEach := range []int{1, 12} {
		tree := grow(rowsEach, 2)
		if want := float64(20 * rowsEach); len(tree) != 3 || !slices.Equal(tree[2].Counts, []float64{0, 0, 0, 0, want, want, 0, 0}) {
			t.Fatalf("with %d rows each, the strata are %+v", rowsEach, tree)
		}
		if other := grow(rowsEach, 7); !reflect.DeepEqual(tree, other) {
			t.Errorf("with %d rows each, one person's class turns %+v into %+v", rowsEach, tree, other)
		}
	}
}

func TestAStratumHasEnoughPeople(t *testing.T) {
	var classes []Class
	var people []int32
	for i := range 400 {
		// Two people have the first 100 rows.
		classes, people = append(classes, Class(min(1, i/100))), append(people, int32(max(i%2, i/100*i)))
	}
	if tree := Grow(classes, 2, [][]Class{classes}, []int{0}, people, 5); len(tree) > 1 {
		t.Errorf("they have a stratum of their own in %+v", tree)
	}
}
