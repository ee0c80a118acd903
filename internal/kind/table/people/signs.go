package people

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// Below some values a column is a list of choices, and from many on it may well be one of people.
const some, many = 20, 50

var camel, separator = regexp.MustCompile(`(\p{Ll})(\p{Lu})`), regexp.MustCompile(`[^\pL\pM#]+`)

// words returns a name in lower case, with a space between its words.
func words(name string) string {
	return strings.TrimSpace(strings.ToLower(separator.ReplaceAllString(camel.ReplaceAllString(name, "$1 $2"), " ")))
}

// ending matches the names that end in one of some words, or in that and a word such as "id".
func ending(list string) *regexp.Regexp {
	return regexp.MustCompile(`(^| )(` + strings.Join(strings.Fields(list), "|") + `)( ?(id|no|nr|num|number|nummer|code|key|name|#))?$`)
}

// A name is only a hint. The signs in the values work in any language.
var (
	partName   = ending(`(first|last|given|family|middle|maiden|sur|fore|f|l|vor|nach).?name prénom prenom apellidos? cognome sobrenome имя фамилия 姓 名`)
	personName = ending(`name nom nombre nome naam фио 姓名 氏名 이름 person patient customer client user employee member student driver doctor owner
		account card device login (tele)?phone tel mobile telefono? teléfono téléphone телефон 电话 電話 e?mail address adresse dirección адрес 地址 住所
		ssn iban passport licen[cs]e plate imei mrn`)
	thingName = ending(`product item sku article model brand make category type class group status store shop branch site station airport route zone region
		country state county city town district borough ward location origin destination zip post(al)?.?code occupation job title department team school
		course species diagnosis drug currency language produkt artikel land stadt produit pays ville producto país ciudad`)
	idName     = regexp.MustCompile(`(^| )(id|uuid|guid)$|^id |(user|customer|order|patient|row)id$`)
	serialName = regexp.MustCompile(`(^| )(no|nr|num|number|key|code|index|serial|ref|#)$`)
	axisName   = regexp.MustCompile(`(^| )[tnxyik]($| )`)
	// measureName is for whole numbers that count up or are long, and yet measure something.
	measureName = regexp.MustCompile(`(^| )(time|timestamp|year|month|week|day|hour|minute|second|ms|step|epoch|iteration|frame|age|rank|size|depth|position|` +
		`amount|price|cost|total|salary|income|revenue|balance|population|count|byte)s?($| )`)
)

var (
	// personal matches e-mail, IP and MAC addresses, IBANs, UUIDs and hashes.
	personal = regexp.MustCompile(`^(\S+@\S+\.\S+|\d{1,3}(\.\d{1,3}){3}|[[:xdigit:]]{2}([:-][[:xdigit:]]{2}){5}|[A-Z]{2}\d\d( ?[A-Z\d]{4}){2,} ?[A-Z\d]*|` +
		`[[:xdigit:]]{8}-[[:xdigit:]-]{16,}|[[:xdigit:]]{32,})$`)
	// dialled matches phone, card and insurance numbers with their groups, and dated what only looks like them.
	dialled  = regexp.MustCompile(`^(\+\d{9,}|[+(]*\d+([ ()./-]+\d+){2,}|[+(]*\d{2,}[ )/-]+\d{4,})$`)
	dated    = regexp.MustCompile(`^(\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-]\d\d?[./-]\d{4}|(19|20)\d\d[ /-]+(19|20)\d\d)$`)
	street   = regexp.MustCompile(`^\d{1,5},? \pL[\pL.' -]* \pL{2,}|^\pL[\pL.' -]{5,},? \d{1,4}\pL?(,|$)`)
	fullName = regexp.MustCompile(`^\p{Lu}[\pL'.-]*,?( \p{Lu}[\pL'.-]*){1,2}$`)
	// plainName matches those without capitals.
	plainName = regexp.MustCompile(`^([\pL\pM]+( [\pL\pM]+){1,2}|[\p{Han}\p{Hangul}]{2,4})$`)
	oneName   = regexp.MustCompile(`^[\p{Lu}\p{Lo}][\pL\pM' -]*$`)
	// abbreviation matches the codes of countries, states and airports.
	abbreviation = regexp.MustCompile(`^[A-Z]{2,3}$`)
	// measured matches times and amounts, in spellings that frame may not know.
	measured = regexp.MustCompile(`\d:\d\d|\dT\d{4}|[\p{Sc}%]`)
	phrase   = regexp.MustCompile(` \p{Ll}\S*$`)
	prose    = regexp.MustCompile(`( \p{Ll}\S*.*){3}|.{80}`)
)

func countDigits(cell string) (n int) {
	for _, r := range cell {
		if unicode.IsDigit(r) {
			n++
		}
	}
	return n
}

func isDigits(cell string) bool { return strings.Trim(cell, "0123456789") == "" }

// isText is false of long codes, which frame may keep as text.
func (c *column) isText() bool { return c.kind == frame.Category && !c.most(isDigits) }

// sign returns why the column is an identifier by itself, or "".
func (c *column) sign() string {
	name, unique := words(c.name), c.size() == c.filled && c.filled >= 10
	whole := c.most(isDigits)
	switch {
	case c.kind == frame.Date || c.cells == nil:
		return ""
	case c.most(personal.MatchString), c.kind != frame.Number && c.most(isPhone), c.size() >= some && whole && c.isLongNumber():
		return byForm
	case !whole && c.kind != frame.Category:
		if c.kind == frame.Number && c.most(func(cell string) bool { return cell[0] == '+' && isPhone(cell) }) {
			return byForm
		}
		return ""
	case unique && (idName.MatchString(name) || serialName.MatchString(name)), idName.MatchString(name) && c.size() >= some && (!c.thing || c.rowsEach() < 2):
		return byName
	case c.thing && !unique:
		return ""
	case partName.MatchString(name) && !whole, personName.MatchString(name) && c.size() >= 10 && (!whole || len(c.cells[0]) > 3 || c.rowsEach() > 2):
		return byName
	case whole && unique && (c.size() >= many && c.countsUp() || slices.ContainsFunc(c.cells, isPadded)):
		return byUniqueness
	case whole, c.size() < 8, c.most(prose.MatchString), c.most(measured.MatchString):
		return ""
	case c.rowsEach() < 1.2 && c.most(phrase.MatchString):
		// frame leaves it out as free text.
		return ""
	case c.size() >= some && (c.looksLikeAccounts() || c.looksLikeNames()):
		return byForm
	case c.rowsEach() < 1.2, c.size() >= many && c.rowsEach() < 8 && !c.hasHead():
		return byUniqueness
	}
	return ""
}

func isPhone(cell string) bool {
	return dialled.MatchString(cell) && countDigits(cell) >= 7 && !dated.MatchString(cell)
}

func isPadded(cell string) bool { return len(cell) > 1 && cell[0] == '0' }

// looksLikeAccounts is true of tokens with digits, but not of a short list of short codes.
func (c *column) looksLikeAccounts() bool {
	listed := c.size() < many && c.rowsEach() >= some
	return c.most(func(cell string) bool {
		n := countDigits(cell)
		return !strings.Contains(cell, " ") && (n >= 6 || n >= 4 && !listed || n > 0 && len(cell) >= 6 && c.size() >= many)
	})
}

// looksLikeNames is true of names and addresses. Titles such as "Senior Engineer" differ in pairing most of their words with each other.
func (c *column) looksLikeNames() bool {
	firsts, lasts := map[string]bool{}, map[string]bool{}
	for _, cell := range c.cells {
		first, _, _ := strings.Cut(cell, " ")
		firsts[first], lasts[cell[strings.LastIndex(cell, " ")+1:]] = true, true
	}
	named := c.most(fullName.MatchString) || c.most(street.MatchString) || c.size() >= many && c.most(plainName.MatchString)
	return named && 2*c.size() < len(firsts)*len(lasts) && (c.rowsEach() < some || 2*c.size() > many && !c.hasHead())
}

// digits returns the length that most values have, give or take a lost leading zero, or 0 if they vary as amounts do.
func (c *column) digits() int {
	longest := len(slices.MaxFunc(c.cells, func(a, b string) int { return len(a) - len(b) }))
	for _, n := range []int{longest, longest - 1} {
		if c.most(func(cell string) bool { return len(cell) == n && isDigits(cell) }) && !c.most(func(cell string) bool { return strings.HasSuffix(cell, "0") }) {
			return n
		}
	}
	return 0
}

// isLongNumber is true of phone, card and account numbers. Shorter ones are told by recurring.
func (c *column) isLongNumber() bool {
	n := c.digits()
	// These are the seconds since 1970, or their thousandths, of 2001 to 2033.
	isTime := n%3 == 1 && c.most(func(cell string) bool { return cell[0] == '1' }) && (c.rowsEach() < 1.5 || slices.IsSorted(c.cells))
	lengthsVary := n == 0 && c.most(func(cell string) bool { return len(cell) >= 13 && len(cell) <= 19 && passesLuhn(cell) })
	return lengthsVary || !c.measure && !c.thing && !(n >= 10 && isTime) && (n >= 9 || n >= 7 && c.recursOddly())
}

func passesLuhn(cell string) bool {
	sum := 0
	for i := range len(cell) {
		d := int(cell[len(cell)-1-i]-'0') << (i % 2)
		sum += d/10 + d%10
	}
	return sum%10 == 0
}

// ends returns the least and the greatest of a column of whole numbers.
func (c *column) ends() (least, most float64) {
	least = math.Inf(1)
	for _, cell := range c.cells {
		if x, err := strconv.ParseFloat(cell, 64); err == nil {
			least, most = min(least, x), max(most, x)
		}
	}
	return least, most
}

// recursOddly reports whether whole numbers recur though they lie far apart, which measurements don't.
func (c *column) recursOddly() bool {
	least, most := c.ends()
	return c.kind != frame.Date && c.rowsEach() > 1.5 && most-least > 10*float64(c.filled)
}

// countsUp reports whether whole numbers leave few gaps, and are no years or steps.
func (c *column) countsUp() bool {
	least, most := c.ends()
	return most-least < 1.2*float64(c.size()) && (least < 1500 || most > 2200) && !c.measure && !axisName.MatchString(words(c.name))
}
