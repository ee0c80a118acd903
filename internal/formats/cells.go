package formats

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

func spellBool(b bool) string {
	if b {
		return "True"
	}
	return "False"
}

// spellFloat writes the fewest digits that give a float of so many bits, as Python does.
func spellFloat(x float64, bits int) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return ""
	case size != 0 && (size < 1e-4 || size >= 1e16):
		return strconv.FormatFloat(x, 'e', -1, bits)
	case x == math.Trunc(x):
		return strconv.FormatFloat(x, 'f', 1, bits)
	}
	return strconv.FormatFloat(x, 'f', -1, bits)
}

// spellClock writes a time of day, with the fraction of a second that it needs.
func spellClock(t time.Time) string {
	switch micros := t.Nanosecond() / 1000; {
	case micros == 0:
		return t.Format(time.TimeOnly)
	case micros%1000 == 0:
		return t.Format("15:04:05.000")
	}
	return t.Format("15:04:05.000000")
}

// spellTime writes a midnight on the wall clock as a date. A column's samples get the most detailed of its spellings.
func spellTime(t time.Time, zoned bool) string {
	date, clock := t.Format(time.DateOnly), spellClock(t)
	switch {
	case zoned:
		return date + " " + clock + t.Format("-07:00")
	case clock == "00:00:00":
		return date
	}
	return date + " " + clock
}

func spellDuration(d time.Duration) string {
	const day = 24 * time.Hour
	sign := strings.Repeat("-", int(uint64(d)>>63))
	return fmt.Sprintf("%s%d days %s", sign, d.Abs()/day, spellClock(time.Time{}.Add(d.Abs()%day)))
}
