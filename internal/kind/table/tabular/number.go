package tabular

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// kind is what a cell holds.
type kind int

const (
	text kind = iota
	missing
	number
	// grouped is a number with thousands separators.
	grouped
)

func (k kind) isNumber() bool { return k >= number }

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func endsInDigit(cell string) bool { return cell != "" && isDigit(rune(cell[len(cell)-1])) }

// otherMark turns one decimal mark into the other.
func otherMark(mark byte) byte { return '.' + ',' - mark }

var (
	// A thousands separator becomes an apostrophe, which no other reading claims.
	fromDecimalComma = strings.NewReplacer(",", ".", ".", "'")
	fromTypography   = strings.NewReplacer("−", "-", "–", "-", "—", "-", "‐", "-", "‑", "-", "\u00a0", " ", "\u2009", " ", "\u202f", " ", "’", "'", "∞", "inf")
	toPlain          = strings.NewReplacer(",", "", " ", "", "'", "", "d", "e", "D", "e")
	// dressed matches thousands separators, India's 12,34,567 among them, and Fortran's 1.5D+03.
	dressed = regexp.MustCompile(`^[-+]?(?:[1-9]\d{0,2}(?:(?:,\d{2,3})*,\d{3}|(?: \d{3})+|(?:'\d{3})+)(?:\.\d*)?(?:[eE][-+]?\d+|[dD][-+]\d+)?|[\d.]+[dD][-+]\d+)$`)

	missingWords = []string{"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "+nan", "null", "none", "nil", "missing", `\n`, "?", "-", "--", "."}
)

// parse reads a cell whose decimal mark is '.' or ','. A number may be infinite.
func parse(cell string, mark byte) (float64, kind) {
	plain, k := cell, number
	if mark == ',' {
		plain = fromDecimalComma.Replace(cell)
	}
	x, ok := parseFloat(plain)
	if !ok && dressed.MatchString(plain) {
		if strings.ContainsAny(plain, ", '") {
			k = grouped
		}
		x, ok = parseFloat(toPlain.Replace(plain))
	}
	switch {
	case ok:
		return x, k
	case slices.Contains(missingWords, strings.ToLower(cell)):
		return 0, missing
	}
	if typed := fromTypography.Replace(width.Narrow.String(cell)); typed != cell {
		return parse(trim(typed), mark)
	}
	return 0, text
}

// Number reads a cell with the given decimal mark. It returns NaN for a missing value, and false for text.
func Number(cell string, mark byte) (x float64, ok bool) {
	x, k := parse(cell, mark)
	if !k.isNumber() {
		x = math.NaN()
	}
	return x, k != text
}

// IsMissing reports whether a cell is empty, or NA or its like.
func IsMissing(cell string) bool {
	if cell != "" && cell[0] >= utf8.RuneSelf {
		return kindOf(cell) == missing
	}
	return slices.ContainsFunc(missingWords, func(word string) bool { return len(word) == len(cell) && strings.EqualFold(word, cell) })
}

// parseFloat refuses NaN, and Go's own 0x1p4 and 1_000.
func parseFloat(cell string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(cell, 64)
	goSyntax := strings.ContainsAny(cell[:min(3, len(cell))], "xX") || strings.Contains(cell, "_")
	return x, (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(x) && !goSyntax
}

// kindOf is lenient about the decimal mark.
func kindOf(cell string) kind {
	_, k := parse(cell, '.')
	if k == text {
		_, k = parse(cell, ',')
	}
	return k
}

func isNumber(cell string) bool { return kindOf(cell).isNumber() }

// isInteger reports whether the cell is digits alone.
func isInteger(cell string) bool { return cell != "" && countDigits(cell) == len(cell) }

func countDigits(cell string) (n int) {
	for _, r := range cell {
		if isDigit(r) {
			n++
		}
	}
	return n
}

// isMistyped reports whether text is more like a spoiled number than like a name: 3..5, 1O.2 or ~7, but not x1 or PM2.5.
func isMistyped(cell string) bool {
	if len(cell) == 0 || cell[0]|' '-'a' < 26 || cell[0] >= 0xc3 && cell[0] != 0xe2 {
		return false
	}
	return 2*countDigits(cell) >= len(strings.ReplaceAll(cell, ".", ""))
}

var withUnit = regexp.MustCompile(`^(?:[-+]?[$€£¥] ?[-+]?[\d.,]+|[-+]?[\d.,]+ ?[^\d\s.,:/-][^\d\s]{0,5}\d?)$`)

// isUnit reports whether a cell below the header is a unit of measure.
func isUnit(cell string) bool {
	const common = " % ° °C °F K deg rad nm µm um mm cm m km in ft mg g kg t lb ns µs us ms s sec min mins minutes h d days y yr years " +
		"Hz kHz V mV A mA W kW J N Pa hPa kPa bar l L ml mL mol ppm dB m/s km/h m2 m3 m² m³ $ € USD EUR unit units "
	bracketed := strings.HasPrefix(cell, "(") || strings.HasPrefix(cell, "[")
	return bracketed && !isNumber(strings.Trim(cell, "()$€£¥")) || strings.Contains(common, " "+cell+" ")
}

// markVotes counts points up and commas down. A sure cell is a number with only
// one of the two as its decimal mark, and a doubtful one, such as 1.234, with either.
type markVotes struct{ sure, doubtful int }

func (v *markVotes) add(cell string) {
	_, point := parse(cell, '.')
	_, comma := parse(cell, ',')
	switch {
	case point.isNumber() && !comma.isNumber():
		v.sure++
	case comma.isNumber() && !point.isNumber():
		v.sure--
	case point == number && comma == grouped:
		v.doubtful++
	case point == grouped && comma == number:
		v.doubtful--
	}
}

// mark returns the decimal mark, or 0 if no cell is sure.
func (v markVotes) mark() byte {
	lead := v.sure
	// One typo must not make many other numbers a thousand times larger.
	if lead*lead == 1 && lead*v.doubtful <= -10 {
		lead = -lead
	}
	return map[int]byte{1: '.', -1: ','}[cmp.Compare(lead, 0)]
}
