package frame

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	// Not every machine has the rules of daylight saving.
	_ "time/tzdata"
)

// Zone is the clock of one place: its periods in order. One without daylight saving has a single period.
type Zone []Period

// Period is a time, from so many seconds since 1970, in which a clock is Offset seconds east of UTC and says so with Text.
type Period struct {
	From   float64 `json:"from,omitempty"`
	Offset int     `json:"offset"`
	Text   string  `json:"text"`
}

// at returns the period of an instant, or of a time on the wall clock.
func (z Zone) at(x float64, wall bool) Period {
	k, _ := slices.BinarySearchFunc(z[1:], x, func(p Period, x float64) int {
		if wall {
			x -= float64(p.Offset)
		}
		return cmp.Or(cmp.Compare(p.From, x), -1)
	})
	return z[k]
}

// zoneBase is the power of ten below which a value's microseconds count to its zone.
func (c *Column) zoneBase() int64 {
	base := int64(1)
	for base < int64(len(c.Zones)) {
		base *= 10
	}
	return base
}

// inZone returns the value of an instant in one of Zones.
func (c *Column) inZone(instant float64, zone int) float64 {
	instant, _ = c.instant(instant)
	return (math.Round(instant*1e6) + float64(zone)) / 1e6
}

// instant undoes inZone.
func (c *Column) instant(value float64) (x float64, zone int) {
	base := c.zoneBase()
	if base == 1 || math.IsNaN(value) {
		return value, 0
	}
	micros := int64(math.Round(value * 1e6))
	k := (micros%base + base) % base
	return float64(micros-k) / 1e6, min(int(k), len(c.Zones)-1)
}

// period returns the instant of a Date's value, and how its clock stands.
func (c *Column) period(value float64) (float64, Period) {
	if c.Zones == nil {
		return value, Period{Offset: c.Zone}
	}
	x, zone := c.instant(value)
	return x, c.Zones[zone].at(x, false)
}

// Time returns the time that a value of a Date column stands for.
func (c *Column) Time(value float64) time.Time {
	x, p := c.period(value)
	return time.UnixMicro(int64(math.Round(x * 1e6))).In(time.FixedZone("", p.Offset))
}

// fromWall returns the value of a time on the clock that a zone's text names. Without one, that is the column's first.
func (c *Column) fromWall(wall float64, text string) float64 {
	if text == "" {
		p := Period{Offset: c.Zone}
		if c.Zones != nil {
			p = c.Zones[0].at(wall, true)
		}
		return c.inZone(plus(wall, -p.Offset), 0)
	}
	x := plus(wall, -offsetOf(text))
	return c.inZone(x, max(0, slices.IndexFunc(c.Zones, func(z Zone) bool { return z.at(x, false).Text == text })))
}

// plus adds seconds to a time, and keeps it to whole microseconds.
func plus(x float64, seconds int) float64 {
	if seconds == 0 {
		return x
	}
	return (math.Round(x*1e6) + 1e6*float64(seconds)) / 1e6
}

var (
	numericOffset = regexp.MustCompile(`([+-])(\d\d?):?(\d\d)?\b`)
	// abbreviations has the hours of those that come in pairs, for summer and winter. Any other counts as UTC, which keeps its hours all the same.
	abbreviations = map[string]float64{
		"BST": 1, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "NZST": 12, "NZDT": 13,
		"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
	}
	// daylightPlaces has a place for each rule of daylight saving that many people live by.
	daylightPlaces = strings.Fields(`Europe/Paris Europe/London America/New_York America/Chicago America/Denver America/Los_Angeles Europe/Helsinki
		Australia/Sydney Pacific/Auckland Australia/Adelaide America/Halifax America/St_Johns America/Anchorage America/Santiago America/Sao_Paulo
		America/Mexico_City Atlantic/Azores Europe/Moscow Asia/Jerusalem Asia/Tehran Africa/Cairo Africa/Casablanca`)
)

func offsetOf(text string) int {
	m := numericOffset.FindStringSubmatch(text)
	if m == nil {
		return int(3600 * abbreviations[strings.TrimSpace(text)])
	}
	hours, _ := strconv.Atoi(m[1] + m[2])
	minutes, _ := strconv.Atoi(m[1] + m[3])
	return 3600*hours + 60*minutes
}

// findZones turns times on the wall clock into values. It takes few zones that together give each row its text:
// places with daylight saving whose summer and winter both occur, and fixed offsets for the rest.
func (c *Column) findZones(values []float64, texts []string) {
	var rows []int
	counts, offsets, first, last := map[string]int{}, map[string]int{}, math.Inf(1), math.Inf(-1)
	for i, x := range values {
		if math.IsNaN(x) || c.ownIndex(x) >= 0 {
			continue
		}
		if counts[texts[i]]++; counts[texts[i]] == 1 {
			offsets[texts[i]] = offsetOf(texts[i])
		}
		values[i] = plus(x, -offsets[texts[i]])
		rows, first, last = append(rows, i), min(first, values[i]), max(last, values[i])
	}
	byCount := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	zones := daylightZones(byCount, offsets, first, last)
	for _, text := range byCount {
		zones = append(zones, Zone{{Offset: offsets[text], Text: text}})
	}
	// fitting has the rows that each zone would give their text, and fits how many zones each row has left.
	fitting, fits := make([][]int, len(zones)), make([]int, len(values))
	for k, zone := range zones {
		seen := map[string]bool{}
		for _, i := range rows {
			if zone.at(values[i], false).Text == texts[i] {
				fitting[k], seen[texts[i]] = append(fitting[k], i), true
			}
		}
		if len(zone) > 1 && len(seen) < 2 {
			fitting[k] = nil
		}
		for _, i := range fitting[k] {
			fits[i]++
		}
	}
	// A zone whose rows all have another is dropped, the fixed offsets first.
	chosen := make([]int, len(values))
	for k, own := range slices.Backward(fitting) {
		if slices.ContainsFunc(own, func(i int) bool { return fits[i] == 1 }) {
			c.Zones = slices.Insert(c.Zones, 0, zones[k])
			for _, i := range own {
				chosen[i] = len(c.Zones)
			}
			continue
		}
		for _, i := range own {
			fits[i]--
		}
	}
	for _, i := range rows {
		values[i] = c.inZone(values[i], len(c.Zones)-chosen[i])
	}
}

// daylightZones returns the places that change between two of the texts, from the first instant to the last.
func daylightZones(texts []string, offsets map[string]int, first, last float64) (zones []Zone) {
	// Texts such as +01:00[Europe/Paris] name their own place.
	named := func(text string) string { _, name, _ := strings.Cut(text, "["); return strings.TrimSuffix(name, "]") }
	places := slices.Clone(daylightPlaces)
	for _, text := range texts {
		if name := named(text); name != "" && !slices.Contains(places, name) {
			places = append(places, name)
		}
	}
	for _, name := range places {
		place, err := time.LoadLocation(name)
		var zone Zone
		for t := time.Unix(int64(max(first, -5e9)), 0); err == nil && len(texts) > 1 && !t.IsZero() && float64(t.Unix()) <= min(last, 5e9); _, t = t.In(place).ZoneBounds() {
			_, offset := t.In(place).Zone()
			k := slices.IndexFunc(texts, func(text string) bool { return offsets[text] == offset && cmp.Or(named(text), name) == name })
			if k >= 0 && (zone == nil || zone[len(zone)-1].Offset != offset) {
				zone = append(zone, Period{float64(t.Unix()), offset, texts[k]})
			}
		}
		if len(zone) > 1 {
			// The first row's time is no one's business.
			zone[0].From, zones = 0, append(zones, zone)
		}
	}
	return zones
}
