package people

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// The reasons to take a column for an identifier.
const (
	byName       = "its name"
	byForm       = "its form"
	byUniqueness = "its values are nearly a row's own"
	asAsked      = "as asked"
)

// A subject is one column, or two together, whose values stand for people, accounts or devices.
type subject struct {
	key
	name string
	// decided has the other columns that follow from it.
	decided []*column
}

func newSubject(k key, name string, columns []*column, own ...*column) *subject {
	s, twins := &subject{key: k, name: name}, k.twins()
	for _, c := range columns {
		if !slices.Contains(own, c) && c.follows(twins) {
			s.decided = append(s.decided, c)
		}
	}
	return s
}

// telling returns the decided columns that have so many values that one of them narrows the subject down to a few.
func (s *subject) telling() []*column {
	return slices.DeleteFunc(slices.Clone(s.decided), func(c *column) bool {
		return c.size() < min(some, s.size()*4/5) || c.isPublic() || 4*c.size() < s.size() || c.isText() && 5*c.size() < 4*s.size()
	})
}

// isPublic is true of a column that is known not to be about people.
func (c *column) isPublic() bool { return c.asked == string(frame.Category) }

// isOpen is true of a column that may yet be taken for an identifier.
func (c *column) isOpen() bool { return c.why == "" && !c.thing && (c.asked == "" || c.asked == skip) }

// find gives each identifier its reason, and returns the subjects whose values recur.
func find(ctx context.Context, columns []*column) (subjects []*subject, err error) {
	for _, c := range columns {
		if c.asked == string(frame.Identifier) {
			c.why = asAsked
		} else if c.asked == "" || c.asked == skip {
			c.why = c.sign()
		}
	}
	subjects, parts := findNames(columns)
	// Numbers go last, so that one is taken for a person's only where there is nothing better.
	inDoubt := func(c *column) bool { return c.why == "" && c.isOrdered() }
	sure := slices.DeleteFunc(slices.Clone(columns), inDoubt)
	for _, c := range append(sure, slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return !inDoubt(c) })...) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if slices.Contains(parts, c) || c.size() == c.filled || c.why == "" && (!c.isOpen() || c.size() < some && (c.size() < 10 || !c.most(fullName.MatchString))) {
			continue
		}
		s := newSubject(c.key, c.name, columns, c)
		known := slices.ContainsFunc(subjects, func(other *subject) bool { return slices.Contains(other.decided, c) })
		if c.why == "" && !c.standsForPeople(s, known) {
			continue
		}
		c.owns = s.decided
		// A few devices with many readings each are no reason to hide the readings.
		if c.size() >= some || slices.ContainsFunc(s.decided, func(d *column) bool { return d.why == "" && d.isOrdered() && d.size() > Least }) {
			subjects = append(subjects, s)
		}
	}
	for _, s := range subjects {
		for _, c := range s.decided {
			if c.isOpen() && 5*c.size() >= 4*s.size() && (c.isText() && !c.most(prose.MatchString) || c.most(isDigits) && c.looksLikeSerials()) {
				c.why, c.owns = "one to one with "+s.name, s.decided
			}
		}
	}
	return subjects, nil
}

// standsForPeople judges a column by what it decides. A date or a measurement may stand for people too, and is still learned.
func (c *column) standsForPeople(s *subject, known bool) bool {
	telling := slices.DeleteFunc(s.telling(), func(d *column) bool { return d.isSmoothIn(c) })
	isList := func(d *column) bool {
		return 5*d.size() >= 4*c.size() && (d.thing && d.isText() || d.most(abbreviation.MatchString))
	}
	switch {
	case !known && !c.measure && c.size() >= many && c.rowsEach() < some && c.most(isDigits) && c.digits() >= 6 && c.recursOddly():
		c.why = byForm
	// A short list with many rows each, and one number for each, is taken for one of prices.
	case len(telling) == 0, c.size() < many && c.rowsEach() > 40 && len(telling) < 2 && telling[0].why == "", isList(c), slices.ContainsFunc(telling, isList):
		return false
	case c.isText(), c.kind != frame.Date && c.most(isDigits) && (c.looksLikeSerials() || !known && !c.measure && c.digits() >= 4):
		c.why = "it decides " + telling[0].name
	}
	return !known || c.why != ""
}

func (c *column) looksLikeSerials() bool {
	return c.kind != frame.Date && (c.countsUp() && c.size() > many || slices.ContainsFunc(c.cells, isPadded) || c.digits() >= 7 && !c.measure)
}

// findNames finds first and last names, which identify only together.
func findNames(columns []*column) (subjects []*subject, parts []*column) {
	const furthest = 3
	isNamed := func(c *column) bool { return c.why != "" && partName.MatchString(words(c.name)) }
	// Beside another identifier any two traits would nearly tell a person, so there names must stand side by side.
	alone := !slices.ContainsFunc(columns, func(c *column) bool { return c.why != "" })
	for j, b := range columns {
		for i := j - 1; i >= 0 && !slices.Contains(parts, b); i-- {
			a := columns[i]
			named, near := isNamed(a) && isNamed(b), i == j-1 || alone && i >= j-furthest
			if slices.Contains(parts, a) || !named && !(near && a.mayBeName() && b.mayBeName()) {
				continue
			}
			s := newSubject(a.with(b.key), a.name+" and "+b.name, columns, a, b)
			if !named && (!arePairedFreely(a, b, s.size()) || len(s.telling()) == 0) {
				continue
			}
			a.why, b.why = cmp.Or(a.why, "a name, with "+b.name), cmp.Or(b.why, "a name, with "+a.name)
			a.owns, b.owns = s.decided, s.decided
			if parts = append(parts, a, b); s.size() < s.filled {
				subjects = append(subjects, s)
			}
		}
	}
	return subjects, append(parts, slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return !isNamed(c) })...)
}

// arePairedFreely is false of routes, which have the same places at both ends, of a price list, which has most pairs, and of cities with their countries.
func arePairedFreely(a, b *column, pairs int) bool {
	tried := a.cells[:min(a.size(), 100)]
	own := slices.DeleteFunc(slices.Clone(tried), func(cell string) bool { return slices.Contains(b.cells, cell) })
	return 2*len(own) > len(tried) && 2*pairs < a.size()*b.size() && pairs > max(a.size(), b.size())
}

func (c *column) mayBeName() bool {
	return c.size() >= 10 && !c.thing && (c.asked == "" || c.asked == skip) && c.isText() && c.most(oneName.MatchString) && !c.most(fullName.MatchString)
}

// chief returns the subject that the rows are most about: the one that is the coarsest to decide the most columns.
func chief(subjects []*subject) *subject {
	credit := map[*subject]int{}
	for _, s := range subjects {
		for _, c := range s.decided {
			coarser := func(other *subject) bool { return 5*other.size() < 4*s.size() && slices.Contains(other.decided, c) }
			if c.why == "" && !slices.ContainsFunc(subjects, coarser) {
				credit[s]++
			}
		}
	}
	// One that hardly recurs says little of which rows belong together.
	return slices.MaxFunc(subjects, func(a, b *subject) int {
		return cmp.Or(credit[a]-credit[b], cmp.Compare(min(a.rowsEach(), 2), min(b.rowsEach(), 2)), a.size()-b.size())
	})
}

// persons gives each blank a number of its own.
func (k key) persons() []int32 {
	persons, next := slices.Clone(k.codes), int32(k.size())
	for i, code := range persons {
		if code < 0 {
			persons[i], next = next, next+1
		}
	}
	return persons
}

func (c *column) String() string { return fmt.Sprintf("%.60s (%s)", c.name, c.why) }
