package rules

import (
	"maps"
	"slices"
)

// Constants are the user's optim.Settings. A rule asks for one by the name of its field, while the rule is being made, and
// gives its own default. So a setting is declared only there, and one that nothing has asked for is known to have no effect.
type Constants struct {
	seed          uint64
	given, unread map[string]float64
}

// NewConstants takes the settings that aren't zero. A switch is 1.
func NewConstants(given map[string]float64, seed uint64) Constants {
	return Constants{seed: seed, given: given, unread: maps.Clone(given)}
}

// Float returns a setting, or usual if it wasn't given.
func (c Constants) Float(name string, usual float64) float64 {
	delete(c.unread, name)
	if value, found := c.given[name]; found {
		return value
	}
	return usual
}

// Int is Float for a count. A count beyond any run's length is as good as a smaller one that fits.
func (c Constants) Int(name string, usual int) int {
	return int(min(c.Float(name, float64(usual)), 1<<53))
}

// Has reports whether a setting was given.
func (c Constants) Has(name string) bool { return c.Float(name, 0) != 0 }

// Seed returns Settings.Seed, which a float64 can't hold.
func (c Constants) Seed() uint64 {
	delete(c.unread, "Seed")
	return c.seed
}

// Unread names the settings that were given, and that nothing has asked for.
func (c Constants) Unread() []string { return slices.Sorted(maps.Keys(c.unread)) }
