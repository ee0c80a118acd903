package compare

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	table "github.com/nashgan/nashgan/internal/settings"
)

// settings is a run's config as text, without its seed and its data. A nested key
// reads outer.inner. Zero values are left out, as a key that a release lacked is.
// It takes any key, so that a setting which a later release adds still tells runs apart.
type settings map[string]string

func newSettings(config map[string]any) settings {
	s := settings{}
	s.add("", config)
	for _, key := range []string{"seed", "data", "columns"} {
		delete(s, key)
	}
	// It differs only in a run that was extended.
	if s["schedule_steps"] == s["steps"] {
		delete(s, "schedule_steps")
	}
	return s
}

func (s settings) add(prefix string, object map[string]any) {
	for key, value := range object {
		if inner, nested := value.(map[string]any); nested {
			s.add(prefix+key+".", inner)
		} else if text := spell(value); !slices.Contains([]string{"", "0", "false"}, text) {
			s[prefix+key] = text
		}
	}
}

// spell writes a JSON value as its flag would take it.
func spell(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case float64:
		// Some defaults are computed from the data, and CPUs differ in their last digits.
		return rounded(value, 12)
	case []any:
		var parts []string
		for _, element := range value {
			parts = append(parts, spell(element))
		}
		return strings.Join(parts, ",")
	}
	return fmt.Sprint(value)
}

// rounded writes a finite number with at most so many digits, in JSON's form.
func rounded(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	text, _ := json.Marshal(x)
	return string(text)
}

func (s settings) steps() int {
	steps, _ := strconv.Atoi(s["steps"]) // Zero is refused where a run is read.
	return steps
}

// label names s by its algorithm and by what sets it apart from the others.
func (s settings) label(all []settings) string {
	words := []string{s["algo"]}
	for _, key := range slices.Sorted(maps.Keys(s)) {
		if slices.ContainsFunc(all, func(other settings) bool { return s.isSetApart(other, key) }) {
			words = append(words, key+"="+s.briefly(key, all))
		}
	}
	return tabular.Printable(strings.Join(words, " "))
}

// isSetApart reports whether a setting differs, and not merely because the algorithm, the preset or a flag does.
func (s settings) isSetApart(other settings, key string) bool {
	switch {
	case s[key] == other[key]:
		return false
	case s["preset"] != other["preset"]:
		return key == "preset"
	}
	row := table.Describe(key)
	if s[row.Follows] != other[row.Follows] {
		return false
	}
	return s["algo"] == other["algo"] || row.Shared
}

// briefly cuts a fraction, such as a rate that follows the steps, to three digits if those tell it from the others.
func (s settings) briefly(key string, all []settings) string {
	short := func(text string) string {
		if x, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(x) < 1 {
			return rounded(x, 3)
		}
		return text
	}
	if slices.ContainsFunc(all, func(other settings) bool { return other[key] != s[key] && short(other[key]) == short(s[key]) }) {
		return s[key]
	}
	return short(s[key])
}
