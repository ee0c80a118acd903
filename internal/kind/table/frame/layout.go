package frame

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Layout may have these fields too, which package time lacks.
const (
	zoneField  = "{zone}"
	hourField  = "{hour}"
	milliField = "{milli}"
	upperMonth = "{JAN}"
	lowerMonth = "{jan}"
	weekYear   = "{year}"
	weekField  = "{week}"
	weekDay    = "{day}"
)

// format writes a time, with the text of its zone.
func format(t time.Time, layout, zone string) string {
	text := t.Format(layout)
	for before, rest, found := strings.Cut(text, "{"); found; before, rest, found = strings.Cut(text, "{") {
		name, after, _ := strings.Cut(rest, "}")
		year, week := t.ISOWeek()
		value := ""
		switch "{" + name + "}" {
		case zoneField:
			value = strings.ReplaceAll(zone, "{", "")
		case hourField:
			value = strconv.Itoa(t.Hour())
		case milliField:
			value = t.Format(".000")[1:]
		case upperMonth:
			value = strings.ToUpper(t.Format("Jan"))
		case lowerMonth:
			value = strings.ToLower(t.Format("Jan"))
		case weekYear:
			value = strconv.Itoa(year)
		case weekField:
			value = fmt.Sprintf("%02d", week)
		case weekDay:
			value = strconv.Itoa(1 + (int(t.Weekday())+6)%7)
		}
		text = before + value + after
	}
	return text
}

// A shape is how all cells are read that differ only in their digits.
type shape struct {
	// fields make up its layout, in their padded forms. It has none if such cells are no dates.
	fields []string
	// lenient is the layout for time.Parse, once the text from zoneAt to zoneEnd is cut out.
	lenient         string
	zoneAt, zoneEnd int
	// ordered is true if nothing in it tells the day from the month.
	ordered bool
}

var (
	// clock matches a time in one of three forms, its fraction, its half of the day and its zone.
	clock = regexp.MustCompile(`(?:(?:^|[ T_]|[a-z]/\d{4}:)(\d\d?:\d\d(?::\d\d)?)|\d[ -](\d\d\.\d\d\.\d\d)|(?:\d{8}[_ -]|\dT)(\d{6}|\d{4}))` +
		`([.,]\d{1,9})?(\p{Zs}?(?:[AP]M|[ap]m)\b)?` +
		`((?: ?(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?| ?[A-Z]{1,5}\b)?(?: [A-Z]{2,5}\b| [+-]\d\d+| \([\w ]+\)|\[[\w/+-]+\]| \w+/[\w/-]+)?)`)
	clockDigits = regexp.MustCompile(`\d\d?`)
	dateToken   = regexp.MustCompile(`\d+|[A-Za-z]+| +|.`)
	isoWeek     = regexp.MustCompile(`^(\d{4})(-?W)(\d\d)(?:(-?)([1-7]))?$`)
	toLenient   = map[string]string{"01": "1", "02": "2", "03": "3", upperMonth: "Jan", lowerMonth: "Jan", zoneField: ""}
)

// shapeOf infers the layout of a cell. order serves where its numbers could have several.
func shapeOf(cell, order string) (s shape) {
	if m := isoWeek.FindStringSubmatch(cell); m != nil {
		return shape{fields: []string{weekYear, m[2], weekField, m[4], weekDay}[:3+2*len(m[5])]}
	}
	before, after, times := cell, "", []string(nil)
	if m := clock.FindStringSubmatchIndex(cell); m != nil {
		start, end := max(m[2], m[4], m[6]), max(m[3], m[5], m[7])
		before, after, s.zoneAt, s.zoneEnd = cell[:start], cell[m[1]:], m[12], m[13]
		times = clockFields(cell[start:end], cell[max(0, m[8]):max(0, m[9])], cell[max(0, m[10]):max(0, m[11])])
		if s.zoneEnd > s.zoneAt {
			times = append(times, zoneField)
		}
	}
	tokens := dateToken.FindAllString(before, 20)
	at := len(tokens)
	tokens = append(tokens, dateToken.FindAllString(after, 20)...)
	if !s.nameFields(tokens, order, times != nil) {
		return shape{}
	}
	s.fields = slices.Insert(tokens, at, times...)
	for _, field := range s.fields {
		if lenient, found := toLenient[field]; found {
			field = lenient
		}
		s.lenient += field
	}
	return s
}

func clockFields(text, fraction, half string) (fields []string) {
	names := []string{"15", "04", "05"}
	if half != "" {
		names[0] = "03"
	}
	separator := strings.Trim(text, digits)
	for k := range clockDigits.FindAllString(text, -1) {
		fields = append(fields, separator[:min(k, len(separator), 1)], names[k])
	}
	if fraction != "" {
		fields = append(fields, fraction[:1]+strings.Repeat("0", len(fraction)-1))
	}
	if half != "" {
		fields = append(fields, strings.NewReplacer("A", "P", "a", "p").Replace(half))
	}
	return fields
}

// nameFields turns the tokens of a date into the fields of its layout, in place, and reports whether they make one.
func (s *shape) nameFields(tokens []string, order string, timed bool) bool {
	var numbers []int
	// pattern has the length of each number, and M for a month's name.
	pattern, separators := "", ""
	for k, token := range tokens {
		name := slices.IndexFunc(nameFields, func(field string) bool { _, err := time.Parse(field, token); return err == nil })
		switch {
		case strings.Trim(token, digits) == "":
			numbers, pattern = append(numbers, k), pattern+strconv.Itoa(max(2, min(9, len(token))))
		case name == 0 && token == strings.ToUpper(token):
			tokens[k], pattern = upperMonth, pattern+"M"
		case name == 0 && token == strings.ToLower(token):
			tokens[k], pattern = lowerMonth, pattern+"M"
		case name >= 0:
			tokens[k], pattern = nameFields[name], pattern+[]string{"M", "M", "", ""}[name]
		case token[0] == ' ':
			tokens[k] = " "
		case strings.Contains(",./-:_T年月日", token), token == "at":
			separators += token
		default:
			return false
		}
	}
	fields, known := datePatterns[pattern]
	switch pattern {
	case "", "8", "M2":
		known = timed
	case "42", "24", "43":
		known = !timed && slices.Contains([]string{"-", "/", "年月"}, separators)
	case "224", "222":
		// Versions, such as 1.2.10, have no padding.
		versions := pattern == "222" && !strings.HasPrefix(separators, "//") && slices.ContainsFunc(numbers, func(k int) bool { return len(tokens[k]) < 2 })
		year := map[string]string{"224": "2006", "222": "06"}[pattern]
		fields = map[string][]string{dayFirst: {"02", "01", year}, monthFirst: {"01", "02", year}, yearFirst: {year, "01", "02"}}[order]
		known, s.ordered = !versions && len(separators) > 1 && separators[0] == separators[1] && separators[0] != ':', true
	}
	for i := 0; known && i < len(numbers); i++ {
		tokens[numbers[i]] = fields[i]
	}
	return known
}

var (
	nameFields   = []string{"Jan", "January", "Mon", "Monday"}
	datePatterns = map[string][]string{
		"422": {"2006", "01", "02"}, "42": {"2006", "01"}, "24": {"01", "2006"}, "43": {"2006", "002"}, "8": {"20060102"},
		"2M4": {"02", "2006"}, "M24": {"02", "2006"}, "4M2": {"2006", "02"}, "2M2": {"02", "06"}, "M22": {"02", "06"}, "M4": {"2006"}, "4M": {"2006"}, "M2": {"02"},
	}
)

// parse returns the time on a cell's wall clock, and the text of its zone.
func (s *shape) parse(cell string) (t time.Time, zone string, ok bool) {
	switch {
	case s.fields == nil:
		return t, "", false
	case s.fields[0] == weekYear:
		return parseWeek(cell)
	case s.fields[len(s.fields)-1] == milliField && len(cell) > 3:
		cell = cell[:len(cell)-3] + "." + cell[len(cell)-3:]
	}
	t, err := time.Parse(s.lenient, cell[:s.zoneAt]+cell[s.zoneEnd:])
	if t.Year() == 0 && slices.Contains(s.fields, "02") {
		// A log's dates have no year, and may have a leap day.
		t = t.AddDate(2000, 0, 0)
	}
	return t, cell[s.zoneAt:s.zoneEnd], err == nil
}

func parseWeek(cell string) (t time.Time, zone string, ok bool) {
	m := isoWeek.FindStringSubmatch(cell)
	if m == nil {
		return t, "", false
	}
	year, _ := strconv.Atoi(m[1])
	week, _ := strconv.Atoi(m[3])
	day, _ := strconv.Atoi(m[5])
	// The fourth of January is always in week 1.
	t = time.Date(year, 1, 4, 0, 0, 0, 0, time.UTC)
	t = t.AddDate(0, 0, 7*(week-1)+max(day, 1)-1-(int(t.Weekday())+6)%7)
	_, got := t.ISOWeek()
	return t, "", got == week
}

// otherForms has the ways in which a field may be written besides.
func otherForms(field string) []string {
	if len(field) > 1 && strings.Trim(field, ".,0") == "" {
		return []string{strings.ReplaceAll(field, "0", "9")}
	}
	return map[string][]string{"01": {"1"}, "02": {"2", "_2"}, "03": {"3"}, "15": {hourField}, "Jan": {"January"}}[field]
}

// bestLayout varies one field after another, for the layout that writes the cells back most nearly as they are.
func bestLayout(fields []string, rewritten func(layout string) int) string {
	fields = slices.Clone(fields)
	best := rewritten(strings.Join(fields, ""))
	for k, field := range fields {
		for _, form := range otherForms(field) {
			tried := slices.Replace(slices.Clone(fields), k, k+1, form)
			if n := rewritten(strings.Join(tried, "")); n > best {
				best, fields[k] = n, form
			}
		}
	}
	return strings.Join(fields, "")
}
